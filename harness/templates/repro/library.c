#if defined _WIN32 && defined AS_LIBRARY
/* Built so, as repro_part.dll, this leads a loader back into the program. */
#define EXPORT __declspec(dllexport)
typedef void *(*LookUp)(void *, const char *);
EXPORT LookUp target;
EXPORT void *vk_icdGetInstanceProcAddr(void *instance, const char *name) { return target(instance, name); }
EXPORT int vk_icdNegotiateLoaderICDInterfaceVersion(unsigned *version) {
    unsigned newest = (unsigned)(unsigned long long)target(0, "interface");
    return *version = *version > newest ? newest : *version, newest ? 0 : -9;
}
EXPORT void *vk_icdGetPhysicalDeviceProcAddr(void *instance, const char *name) {
    union { void *address; LookUp function; } found = {target(0, __func__)};
    return found.function(instance, name);
}
EXPORT int vkNegotiateLoaderLayerInterfaceVersion(void *offer) { return target(offer, 0), 0; }
#else
