/* A driver that does just enough for the loader, and notes a call of the one command. */
static uintptr_t objects[5];
static void *arrived_with;

static VkResult note(const char *command, void *handle) {
    if (!strcmp(command, {{ recorder.canonical }})) arrived_with = handle;
    return VK_SUCCESS;
}

static VkResult give(int kind, void **out) {
    if (!objects[kind]) objects[kind] = 0x01CDC0DE;
    if (out) *out = &objects[kind];
    return VK_SUCCESS;
}

static VkResult offer(const char *const *names, uint32_t *n, VkExtensionProperties *items) {
    uint32_t i = 0;
    for (; names[i] && (!items || i < *n); i++)
        if (items) strcpy(items[i].extensionName, names[i]), items[i].specVersion = 1;
    *n = i;
    return VK_SUCCESS;
}

static VkResult r_wanted(void *handle) { return note({{ recorder.canonical }}, handle); }
static VkResult r_other(void) { return VK_SUCCESS; }
static VkResult r_version(uint32_t *version) { return *version = VK_MAKE_API_VERSION(0, 1, 4, 0), VK_SUCCESS; }
static VkResult r_instance_extensions(void *layer, uint32_t *n, VkExtensionProperties *items) { return (void)layer, offer((const char *[]){ {{- recorder.extensions[0] -}} }, n, items); }
static VkResult r_device_extensions(void *physical, void *layer, uint32_t *n, VkExtensionProperties *items) { return (void)physical, (void)layer, offer((const char *[]){ {{- recorder.extensions[1] -}} }, n, items); }
static VkResult r_instance(void *info, void *allocator, void **out) { return (void)info, (void)allocator, give(0, out); }
static VkResult r_physical(void *instance, uint32_t *n, void **out) { return (void)instance, *n = 1, give(1, out); }
static VkResult r_device(void *physical, void *info, void *allocator, void **out) { return (void)physical, (void)info, (void)allocator, give(2, out); }
static VkResult r_queue(void *device, uint32_t family, uint32_t index, void **out) { return (void)family, (void)index, give(3, out), note("vkGetDeviceQueue", device); }
static VkResult r_queue2(void *device, void *info, void **out) { return (void)info, give(3, out), note("vkGetDeviceQueue2", device); }
static VkResult r_buffers(void *device, void *info, void **out) { return (void)info, give(4, out), note("vkAllocateCommandBuffers", device); }
static VkResult r_pool(void *device, void *info, void *allocator, uint64_t *out) { return (void)info, (void)allocator, *out = 1, note("vkCreateCommandPool", device); }
static VkResult r_surface(void *instance, void *info, void *allocator, uint64_t *out) { return (void)instance, (void)info, (void)allocator, *out = 1, VK_SUCCESS; }
static VkResult r_properties(void *physical, VkPhysicalDeviceProperties *out) { return memset(out, 0, sizeof *out), r_version(&out->apiVersion), note("vkGetPhysicalDeviceProperties", physical); }
static VkResult r_families(void *physical, uint32_t *n, VkQueueFamilyProperties *out) {
    if (out) *out = (VkQueueFamilyProperties){.queueFlags = VK_QUEUE_GRAPHICS_BIT, .queueCount = 1};
    return *n = 1, note("vkGetPhysicalDeviceQueueFamilyProperties", physical);
}

static PFN_vkVoidFunction recorder_look_up(VkInstance instance, const char *name);
static PFN_vkVoidFunction r_physical_look_up(VkInstance instance, const char *name) {
    bool is_wanted = recorder_look_up(instance, name) == (PFN_vkVoidFunction)r_wanted;
    return is_wanted && {{ recorder.kind }} == 1 ? (PFN_vkVoidFunction)r_wanted : NULL;
}

static PFN_vkVoidFunction recorder_look_up(VkInstance instance, const char *name) {
    (void)instance;
#define OWN(command, function) if (!strcmp(name, #command)) return (PFN_vkVoidFunction)function
    OWN(vk_icdGetPhysicalDeviceProcAddr, r_physical_look_up);
    OWN(vkGetDeviceProcAddr, recorder_look_up);
    OWN(vkEnumerateInstanceVersion, r_version);
    OWN(vkEnumerateInstanceExtensionProperties, r_instance_extensions);
    OWN(vkEnumerateDeviceExtensionProperties, r_device_extensions);
    OWN(vkCreateInstance, r_instance);
    OWN(vkEnumeratePhysicalDevices, r_physical);
    OWN(vkCreateDevice, r_device);
    OWN(vkGetDeviceQueue, r_queue);
    OWN(vkCreateCommandPool, r_pool);
    OWN(vkGetDeviceQueue2, r_queue2);
    OWN(vkAllocateCommandBuffers, r_buffers);
    OWN(vkCreateHeadlessSurfaceEXT, r_surface);
    OWN(vkGetPhysicalDeviceProperties, r_properties);
    OWN(vkGetPhysicalDeviceQueueFamilyProperties, r_families);
    const char *aliases[] = { {{- recorder.aliases -}} };
    for (int i = 0; aliases[i]; i++)
        if (!strcmp(name, aliases[i])) return (PFN_vkVoidFunction)r_wanted;
    return (PFN_vkVoidFunction)r_other;
}

/* A loader opens a driver by its manifest, so a library of one line leads it back into this program. */
void install_driver(void) {
    char folder[] = "/tmp/repro-XXXXXX", path[64], text[256];
    if (!mkdtemp(folder)) finish(2, "No temporary folder can be made.");
    snprintf(path, sizeof path, "%s/driver.so", folder);
    snprintf(text, sizeof text, "cc -shared -fPIC -x c - -o %s", path);
    FILE *file = popen(text, "w");
    if (file) fputs("void *(*look_up)(void *, char *); void *vk_icdGetInstanceProcAddr(void *i, char *n) { return look_up(i, n); }"
                    "int vk_icdNegotiateLoaderICDInterfaceVersion(unsigned *v) { return *v = *v > 7 ? 7 : *v, 0; }"
                    "void *vk_icdGetPhysicalDeviceProcAddr(void *i, char *n) { return ((void *(*)(void *, char *))look_up(0, (char *)__func__))(i, n); }", file);
    void *library = file && !pclose(file) ? dlopen(path, RTLD_NOW) : NULL;
    if (!library) finish(2, "The driver's library cannot be built; this needs cc.");
    *(PFN_vkGetInstanceProcAddr *)dlsym(library, "look_up") = recorder_look_up;
    snprintf(text, sizeof text, "%s/driver.json", folder);
    if (!(file = fopen(text, "w"))) finish(2, "The driver's manifest cannot be written.");
    fprintf(file, "{\"file_format_version\": \"1.0.0\", \"ICD\": {\"library_path\": \"%s\", \"api_version\": \"1.4.0\"}}", path);
    fclose(file);
    setenv("VK_DRIVER_FILES", text, 1), setenv("VK_ICD_FILENAMES", text, 1);
}

uint64_t surface;
size_t scratch;

void prepare_routing(void) {
    create_children();
    VkSurfaceKHR own;
    VkHeadlessSurfaceCreateInfoEXT headless = {.sType = VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
    check(GET(instance, vkCreateHeadlessSurfaceEXT)(instance, &headless, NULL, &own), "vkCreateHeadlessSurfaceEXT");
    check(GET(instance, vkGetPhysicalDeviceSurfaceSupportKHR)(physical_device, 0, own, &(VkBool32){0}), "vkGetPhysicalDeviceSurfaceSupportKHR");
    surface = (uint64_t)own;
    scratch = ((size_t)calloc(2, 65536) + 65535) & ~(size_t)65535;
    arrived_with = NULL;
}

void finish_routing(void) {
    if (arrived_with != &objects[{{ recorder.kind }}]) finish({% if observed.is_death() %}2{% else %}1{% endif %}, "FAULT: the call did not arrive at the driver's function with the driver's handle");
    finish(0, "The fault is not there.");
}
