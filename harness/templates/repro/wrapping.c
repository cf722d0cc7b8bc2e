/* Each command that takes an instance has at most eight arguments, and none is a float. */
#define UNWRAPPING(command) \
    size_t (VKAPI_PTR *next_##command)(void *, size_t, size_t, size_t, size_t, size_t, size_t, size_t); \
    size_t VKAPI_CALL unwrap_##command(void *wrapper, size_t a, size_t b, size_t c, size_t d, size_t e, size_t f, size_t g) { \
        if ({{ rule == "unknown_instance" }} && wrapper != own_layers[0].given_out) failed(#command, true, "a layer got an instance that it did not give out"); \
        return next_##command(own_layers[0].instance, a, b, c, d, e, f, g); \
    }
/* It asks only once, since an old loader's next look-up may later lead up. */
#define IF_WANTED(command) \
    if (!strcmp(#command, wanted)) \
        return next_##command || (*(PFN_vkVoidFunction *)&next_##command = next(own_layers[0].instance, wanted)) ? (PFN_vkVoidFunction)unwrap_##command : NULL;
#define EACH_OF_INSTANCE(then) \
    then(vkDestroyInstance) then(vkEnumeratePhysicalDevices) then(vkEnumeratePhysicalDeviceGroups) then(vkEnumeratePhysicalDeviceGroupsKHR)

EACH_OF_INSTANCE(UNWRAPPING)

/* These are all that this program calls with an instance. */
PFN_vkVoidFunction unwrapping_function(PFN_vkGetInstanceProcAddr next, const char *wanted) {
    EACH_OF_INSTANCE(IF_WANTED)
    return next(own_layers[0].instance, wanted);
}
