// Exports the physical-device look-up of the driver that it is linked with. A loader finds the rest in that driver.

typedef void *(*LookUp)(void *instance, const char *name);

void *vk_icdGetInstanceProcAddr(void *instance, const char *name);

void *vk_icdGetPhysicalDeviceProcAddr(void *instance, const char *name) {
    return ((LookUp)vk_icdGetInstanceProcAddr(0, "vk_icdGetPhysicalDeviceProcAddr"))(instance, name);
}
