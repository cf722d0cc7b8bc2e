{%- if has_instance %}

static uint32_t count(const char *const *names) {
    uint32_t n = 0;
    while (names[n]) n++;
    return n;
}

static VkInstance create_instance(bool has_application, uint32_t api_version, const char *const *extensions) {
    const char *layers[] = { {{- layers -}} };
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = api_version};
    VkInstanceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pApplicationInfo = has_application ? &application : NULL,
        .enabledLayerCount = count(layers),
        .ppEnabledLayerNames = layers,
        .enabledExtensionCount = count(extensions),
        .ppEnabledExtensionNames = extensions,
    };
    for (; *extensions; extensions++)
        if (!strcmp(*extensions, "VK_KHR_portability_enumeration")) info.flags = VK_INSTANCE_CREATE_ENUMERATE_PORTABILITY_BIT_KHR;
{%- if recorder.is_some() %}
    VkDirectDriverLoadingInfoLUNARG driver = {.sType = VK_STRUCTURE_TYPE_DIRECT_DRIVER_LOADING_INFO_LUNARG, .pfnGetInstanceProcAddr = recorder_look_up};
    VkDirectDriverLoadingListLUNARG drivers = {.sType = VK_STRUCTURE_TYPE_DIRECT_DRIVER_LOADING_LIST_LUNARG, .driverCount = 1, .pDrivers = &driver};
    info.pNext = &drivers;
{%- endif %}
    VkInstance instance;
    check(GET(NULL, vkCreateInstance)(&info, NULL, &instance), "vkCreateInstance");
    return instance;
}
{%- endif %}
{%- if finds_device %}

/* The device with these IDs, at this version if there are several, or else the first. */
static VkPhysicalDevice find_device(VkInstance instance, uint32_t vendor, uint32_t model, uint32_t version, int twins_to_skip) {
    VkPhysicalDevice all[64];
    uint32_t n = 64;
    check(GET(instance, vkEnumeratePhysicalDevices)(instance, &n, all), "vkEnumeratePhysicalDevices");
    if (n == 0) finish(2, "There is no device.");
    VkPhysicalDevice best = NULL;
    for (uint32_t i = 0; i < n; i++) {
        VkPhysicalDeviceProperties properties;
        GET(instance, vkGetPhysicalDeviceProperties)(all[i], &properties);
        if (properties.vendorID != vendor || properties.deviceID != model) continue;
        if (properties.apiVersion == version && !twins_to_skip--) return all[i];
        if (!best) best = all[i];
    }
    return best ? best : all[0];
}
{%- endif %}
{%- if has_device %}

static uint32_t graphics_family(VkInstance instance, VkPhysicalDevice physical) {
    VkQueueFamilyProperties families[32];
    uint32_t n = 32;
    GET(instance, vkGetPhysicalDeviceQueueFamilyProperties)(physical, &n, families);
    for (uint32_t i = 0; i < n; i++)
        if (families[i].queueFlags & VK_QUEUE_GRAPHICS_BIT) return i;
    return 0;
}

/* Each feature is a structure's type and the number of a member. */
static VkDevice create_device(VkInstance instance, VkPhysicalDevice physical, const int *features, const char *const *extensions) {
    struct { VkStructureType sType; void *pNext; VkBool32 members[64]; } structures[64] = {0}, *chain = NULL;
    for (; *features; features += 2) {
        int i = 0;
        while (structures[i].sType && (int)structures[i].sType != *features) i++;
        if (!structures[i].sType) structures[i].pNext = chain, chain = &structures[i];
        structures[i].sType = (VkStructureType)*features;
        structures[i].members[features[1]] = VK_TRUE;
    }
    float priority = 1;
    VkDeviceQueueCreateInfo queue = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
        .queueFamilyIndex = graphics_family(instance, physical),
        .queueCount = 1,
        .pQueuePriorities = &priority,
    };
    VkDeviceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = chain,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue,
        .enabledExtensionCount = count(extensions),
        .ppEnabledExtensionNames = extensions,
    };
    VkDevice device;
    check(GET(instance, vkCreateDevice)(physical, &info, NULL, &device), "vkCreateDevice");
    return device;
}
{%- endif %}
{%- if availability.is_some() || !advertised.is_empty() %}

static bool any_device_has(VkInstance instance, const char *const *extensions) {
    static VkExtensionProperties listed[2048];
    VkPhysicalDevice all[64];
    uint32_t devices = 64;
    check(GET(instance, vkEnumeratePhysicalDevices)(instance, &devices, all), "vkEnumeratePhysicalDevices");
    for (uint32_t i = 0; i < devices; i++) {
        uint32_t n = 2048;
        check(GET(instance, vkEnumerateDeviceExtensionProperties)(all[i], NULL, &n, listed), "vkEnumerateDeviceExtensionProperties");
        while (n--)
            for (const char *const *wanted = extensions; *wanted; wanted++)
                if (!strcmp(listed[n].extensionName, *wanted)) return true;
    }
    return false;
}
{%- endif %}
{%- if checks_memory %}

static bool is_code(PFN_vkVoidFunction pointer) {
    FILE *maps = fopen("/proc/self/maps", "r");
    if (!maps) finish(2, "This check needs /proc/self/maps.");
    unsigned long long start, end, address = (uintptr_t)pointer;
    char access[5];
    while (fscanf(maps, "%llx-%llx %4s%*[^\n]", &start, &end, access) == 3)
        if (start <= address && address < end) return access[2] == 'x';
    return false;
}
{%- endif %}
