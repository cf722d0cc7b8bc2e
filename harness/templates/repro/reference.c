/* Sound drivers that do just enough for a loader, and check that each handle is their own. */
struct Driver { uint32_t interface, version, devices, vendor_id, device_id; const char *const *extensions[2], *const *lacks; } drivers[] = {
{%- for driver in reference.drivers %}
    { {{- driver.interface }}, {{ driver.version }}, {{ driver.devices }}, {{ driver.ids }},
        {(const char *[]){ {{- driver.extensions[0] -}} }, (const char *[]){ {{- driver.extensions[1] -}} }},
        (const char *[]){ {{- driver.lacks -}} }},
{%- endfor %}
};
typedef struct Object { uintptr_t magic; int driver; struct Object *children[8]; } Object;
Object objects[4096];
int made;
bool is_routing, has_arrived, is_foreign, has_properties2_arrived;

VkResult make(int driver, Object **out) {
    *out = &objects[made++ % 4096];
    **out = (Object){.magic = 0x01CDC0DE, .driver = driver};
    return VK_SUCCESS;
}

void require_owner(int driver, Object *object, const char *command) {
    if (object >= objects && object < objects + 4096 && object->driver == driver) return;
    is_foreign = true;
    if (!is_routing && {{ !rule.starts_with("unknown_") }} && !strcmp(command, name)) failed(command, {{ rule == "foreign_handle" || rule == "loaders_surface" }}, "a driver got a handle that it did not make");
}

int owner(Object *object) { return object >= objects && object < objects + 4096 ? object->driver : 0; }

VkResult offer(const char *const *names, uint32_t *n, VkExtensionProperties *items) {
    uint32_t i = 0;
    for (; names[i] && (!items || i < *n); i++)
        if (items) strcpy(items[i].extensionName, names[i]), items[i].specVersion = 1000;
    return *n = i, VK_SUCCESS;
}

VkResult r_other(void) { return VK_SUCCESS; }
VkResult r_device_extensions(Object *physical, void *layer, uint32_t *n, VkExtensionProperties *items) { if (layer && *(char *)layer) abort();
    return offer(drivers[physical->driver].extensions[1], n, items); }
VkResult r_create(Object *parent, void *info, void *allocator, Object **out) { return (void)info, (void)allocator, make(parent->driver, out); }
/* Below interface 5 a driver refuses a version above its own. One that has refused every interface must not be used. */
VkResult r_instance(int driver, const VkInstanceCreateInfo *info, Object **out) {
    if (!drivers[driver].interface) abort();
    bool is_too_new = info->pApplicationInfo && info->pApplicationInfo->apiVersion >> 12 > drivers[driver].version >> 12;
    return drivers[driver].interface < 5 && is_too_new ? VK_ERROR_INCOMPATIBLE_DRIVER : make(driver, out);
}
VkResult r_name(Object *device, const VkDebugUtilsObjectNameInfoEXT *info) { return require_owner(owner(device), (Object *)(size_t)info->objectHandle, name), VK_SUCCESS; }
VkResult r_allocate(Object *device, void *info, Object **out) { return (void)info, make(device->driver, out); }
VkResult r_queue(Object *device, uint32_t family, uint32_t index, Object **out) { return (void)family, (void)index, make(device->driver, out); }
VkResult r_physical(Object *instance, uint32_t *n, Object **out) {
    if (!out || *n > drivers[instance->driver].devices) *n = drivers[instance->driver].devices;
    for (uint32_t i = 0; out && i < *n; out[i] = instance->children[i], i++)
        if (!instance->children[i]) make(instance->driver, &instance->children[i]);
    return VK_SUCCESS;
}
VkResult r_groups(Object *instance, uint32_t *n, VkPhysicalDeviceGroupProperties *out) {
    Object *all[8];
    r_physical(instance, n, out ? all : NULL);
    for (uint32_t i = 0; out && i < *n; i++) out[i].physicalDeviceCount = 1, out[i].physicalDevices[0] = (VkPhysicalDevice)all[i];
    return VK_SUCCESS;
}
void r_properties(Object *physical, VkPhysicalDeviceProperties *out) {
    struct Driver *driver = &drivers[physical->driver];
    *out = (VkPhysicalDeviceProperties){.apiVersion = driver->version, .vendorID = driver->vendor_id, .deviceID = driver->device_id};
}
void r_properties2(Object *physical, VkPhysicalDeviceProperties2 *out) { r_properties(physical, &out->properties), has_properties2_arrived = true; }
void r_families(Object *physical, uint32_t *n, VkQueueFamilyProperties *out) {
    if (out) *out = (VkQueueFamilyProperties){.queueFlags = 0xf, .queueCount = 1};
    (void)physical, *n = 1;
}
VkResult r_support(Object *physical, uint32_t family, Object *surface, VkBool32 *out) {
    return (void)family, require_owner(physical->driver, surface, "vkGetPhysicalDeviceSurfaceSupportKHR"), *out = !is_foreign, VK_SUCCESS;
}
VkResult r_formats(Object *physical, Object *surface, uint32_t *n) {
    if (surface) require_owner(physical->driver, surface, "vkGetPhysicalDeviceSurfaceFormatsKHR");
    return *n = 0, VK_SUCCESS;
}
void r_destroy(Object *instance, Object *object) {
    if (!strncmp(name, "vkDestroy", 9)) require_owner(instance->driver, object, name);
}

#define PROVIDE(command, function) if (!strcmp(command, wanted)) return (PFN_vkVoidFunction)function
PFN_vkVoidFunction function_of(const char *wanted) {
    PROVIDE("vkEnumerateDeviceExtensionProperties", r_device_extensions);
    PROVIDE("vkEnumeratePhysicalDevices", r_physical);
    PROVIDE("vkEnumeratePhysicalDeviceGroups", r_groups); PROVIDE("vkEnumeratePhysicalDeviceGroupsKHR", r_groups);
    PROVIDE("vkCreateDevice", r_create); PROVIDE("vkCreateCommandPool", r_create); PROVIDE("vkCreateHeadlessSurfaceEXT", r_create);
    PROVIDE("vkCreateDebugUtilsMessengerEXT", r_create); PROVIDE("vkCreateDebugReportCallbackEXT", r_create);
    PROVIDE("vkDestroySurfaceKHR", r_destroy); PROVIDE("vkDestroyDebugUtilsMessengerEXT", r_destroy); PROVIDE("vkDestroyDebugReportCallbackEXT", r_destroy);
    PROVIDE("vkCreateSampler", r_create); PROVIDE("vkCreateFence", r_create); PROVIDE("vkCreateSemaphore", r_create);
    if (strstr(wanted, "ObjectName") || strstr(wanted, "ObjectTag")) PROVIDE(name, r_name);
    PROVIDE("vkGetDeviceQueue", r_queue); PROVIDE("vkGetDeviceQueue2", r_allocate); PROVIDE("vkAllocateCommandBuffers", r_allocate);
    PROVIDE("vkGetPhysicalDeviceProperties", r_properties);
    PROVIDE("vkGetPhysicalDeviceProperties2", r_properties2); PROVIDE("vkGetPhysicalDeviceProperties2KHR", r_properties2);
    PROVIDE("vkGetPhysicalDeviceQueueFamilyProperties", r_families);
    PROVIDE("vkGetPhysicalDeviceSurfaceSupportKHR", r_support); PROVIDE("vkGetPhysicalDeviceSurfaceFormatsKHR", r_formats);
    return (PFN_vkVoidFunction)r_other;
}
{%- if let Some(routed) = body.routed %}

/* The function of the command under test. It notes what arrives, and returns what it is told to. */
uint64_t told, arrived[32];
uint64_t bits_of(float number) { uint32_t bits; return memcpy(&bits, &number, 4), bits; }

{{ routed }}
{%- endif %}

bool is_among(const char *wanted, const char *const *names) {
    while (*names && strcmp(*names, wanted)) names++;
    return *names;
}

/* The query is 0 for an instance, 1 for a physical device and 2 for a device. */
PFN_vkVoidFunction look_up(int driver, int query, const char *wanted) {
    bool is_under_test = is_among(wanted, (const char *[]){ {{- reference.aliases -}} });
    if (is_among(wanted, drivers[driver].lacks) || (!strcmp(wanted, name) && query == {{ reference.hidden_from }})) return NULL;
    if (query == 1 && !(is_under_test && {{ reference.is_physical }})) return NULL;
{%- if body.routed.is_some() %}
    if (is_under_test) return (PFN_vkVoidFunction)r_under_test;
{%- endif %}
    return function_of(wanted);
}

#define DRIVER(n) \
    VkResult version_##n(uint32_t *out) { return *out = drivers[n].version, VK_SUCCESS; } \
    VkResult extensions_##n(void *layer, uint32_t *count, VkExtensionProperties *items) { return layer && *(char *)layer ? abort() : (void)0, offer(drivers[n].extensions[0], count, items); } \
    VkResult create_##n(void *info, void *allocator, Object **out) { return (void)allocator, r_instance(n, info, out); } \
    VkResult wait_##n(Object *device) { return require_owner(n, device, "vkDeviceWaitIdle"), VK_SUCCESS; } \
    PFN_vkVoidFunction of_physical_##n(void *instance, const char *wanted) { return (void)instance, look_up(n, 1, wanted); } \
    PFN_vkVoidFunction of_device_##n(void *device, const char *wanted) { \
        PFN_vkVoidFunction found = ((void)device, look_up(n, 2, wanted)); \
        PROVIDE("vkGetDeviceProcAddr", of_device_##n); \
        if (found == (PFN_vkVoidFunction)r_other) PROVIDE("vkDeviceWaitIdle", wait_##n); \
        return found; \
    } \
    PFN_vkVoidFunction of_instance_##n(void *instance, const char *wanted) { \
        PROVIDE("vk_icdGetPhysicalDeviceProcAddr", of_physical_##n); PROVIDE("vkGetDeviceProcAddr", of_device_##n); \
        PROVIDE("vkEnumerateInstanceVersion", version_##n); PROVIDE("vkEnumerateInstanceExtensionProperties", extensions_##n); \
        PROVIDE("vkCreateInstance", create_##n); \
        if (!strcmp(wanted, "interface")) return (PFN_vkVoidFunction)(size_t)drivers[n].interface; \
        return instance ? look_up(n, 0, wanted) : NULL; \
    }
{%- for driver in reference.drivers %}
DRIVER({{ loop.index0 }})
{%- endfor %}

void install_drivers(void) {
    const char *source =
        "void *vk_icdGetInstanceProcAddr(void *i, const char *n) { return target(i, n); }\n"
        "int vk_icdNegotiateLoaderICDInterfaceVersion(unsigned *v) { unsigned long newest = (unsigned long)target(0, \"interface\"); return *v = *v > newest ? newest : *v, newest ? 0 : -9; }\n"
        "void *vk_icdGetPhysicalDeviceProcAddr(void *i, const char *n) { return ((void *(*)(void *, const char *))target(0, __func__))(i, n); }\n";
    char path[500];
    unsetenv("VK_DRIVER_FILES");
{%- for (number, driver) in reference.drivers.iter().enumerate().rev() %}
    install("driver{{ number }}", source, (PFN_vkVoidFunction)of_instance_{{ number }},
        "{\"file_format_version\": \"1.0.0\", \"ICD\": {\"library_path\": \"%s\", \"api_version\": \"{{ driver.api_version }}\"}}");
    snprintf(path, sizeof path, "%s" SEPARATOR "driver{{ number }}.json", folder), put_first("VK_DRIVER_FILES", path);
{%- endfor %}
    setenv("VK_ICD_FILENAMES", getenv("VK_DRIVER_FILES"), 1);
}
