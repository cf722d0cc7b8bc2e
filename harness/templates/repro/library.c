#if defined _WIN32 && defined AS_LIBRARY
/* Built so, as repro_part.dll, this leads a loader back into the program. */
#define EXPORT __declspec(dllexport)
typedef void *(*LookUp)(void *, const char *);
EXPORT LookUp target;
EXPORT void *vk_icdGetInstanceProcAddr(void *instance, const char *name) { return target(instance, name); }
EXPORT int vk_icdNegotiateLoaderICDInterfaceVersion(unsigned *version) {
    unsigned own = (unsigned)(unsigned long long)target(0, "interface");
    return *version = *version > own ? own : *version, own ? 0 : -9;
}
EXPORT void *vk_icdGetPhysicalDeviceProcAddr(void *instance, const char *name) {
    union { void *address; LookUp function; } own = {target(0, __func__)};
    return own.function(instance, name);
}
EXPORT int vkNegotiateLoaderLayerInterfaceVersion(void *offer) { return target(offer, 0), 0; }
#else
