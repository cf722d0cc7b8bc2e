const char *layers[] = { {{- layers -}} };
uint32_t requested_version;
const char *const *instance_extensions;
bool from_groups;

uint32_t count(const char *const *names) {
    uint32_t n = 0;
    while (names[n]) n++;
    return n;
}

bool is_enabled(const char *extension) {
    const char *const *names = instance_extensions;
    while (*names && strcmp(*names, extension)) names++;
    return *names;
}

/* Which look-ups gave null, before the judged part and in it. */
uint64_t answers[2];

void look_up_all(VkInstance instance, VkDevice device, const char *const *names) {
    for (; *names; names++) answers[is_judged] = answers[is_judged] * 3 + !(device ? GET(instance, vkGetDeviceProcAddr)(device, *names) : vkGetInstanceProcAddr(instance, *names));
}

{%- if has_history %}

/* A loader unloads drivers and layers with the last instance. vkproc keeps them, as another instance would. */
#ifdef _WIN32
void keep_all_loaded(void) {
    HMODULE all[1024], kept;
    DWORD size = 0;
    EnumProcessModules(GetCurrentProcess(), all, sizeof all, &size);
    for (DWORD i = 0; i < size / sizeof *all && i < 1024; i++) GetModuleHandleExA(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, (void *)all[i], &kept);
}
#elif defined __APPLE__
uint32_t _dyld_image_count(void);
const char *_dyld_get_image_name(uint32_t index);

void keep_all_loaded(void) {
    for (uint32_t i = 1; i < _dyld_image_count(); i++) dlopen(_dyld_get_image_name(i), RTLD_LAZY | RTLD_NOLOAD);
}
#else
#include <link.h>

int keep_loaded(struct dl_phdr_info *library, size_t size, void *data) {
    (void)size, (void)data;
    dlopen(library->dlpi_name, RTLD_LAZY | RTLD_NOLOAD);
    return 0;
}

void keep_all_loaded(void) { dl_iterate_phdr(keep_loaded, NULL); }
#endif
{%- endif %}

{%- if body.goes_on %}
bool may_fail, is_whole;

/* After a creation that fails, only the objects that exist are destroyed. */
bool goes_on_without(VkResult result, const char *command) {
    if (result >= VK_SUCCESS || !may_fail) return false;
    printf("%s returned %d; going on.\n", command, result);
    return !(is_whole = false);
}
{%- endif %}
{%- if reference.is_some() %}

/* A loader may be built without X11, and then offers none of its extensions whatever the driver has. */
const char *const *without_missing_x11(const char *const *extensions) {
    static VkExtensionProperties offered[256];
    const char **kept = calloc(count(extensions) + 1, sizeof *kept);
    uint32_t n = 256;
    GET(NULL, vkEnumerateInstanceExtensionProperties)(NULL, &n, offered);
    for (; *extensions; extensions++) {
        bool is_kept = !strstr(*extensions, "_xlib_") && !strstr(*extensions, "_xcb_");
        for (uint32_t i = 0; i < n; i++) is_kept |= !strcmp(offered[i].extensionName, *extensions);
        if (is_kept) kept[count(kept)] = *extensions;
    }
    return kept;
}
{%- endif %}

VkInstance create_instance(bool has_application, uint32_t api_version, const char *const *extensions) {
{%- if reference.is_some() %}
    extensions = without_missing_x11(extensions);
{%- endif %}
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = requested_version = api_version};
    VkInstanceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pApplicationInfo = has_application ? &application : NULL,
        .enabledLayerCount = count(layers),
        .ppEnabledLayerNames = layers,
        .enabledExtensionCount = count(extensions),
        .ppEnabledExtensionNames = extensions,
    };
    instance_extensions = extensions;
    if (is_enabled("VK_KHR_portability_enumeration")) info.flags = VK_INSTANCE_CREATE_ENUMERATE_PORTABILITY_BIT_KHR;
    VkInstance instance = NULL;
    VkResult result = GET(NULL, vkCreateInstance)(&info, NULL, &instance);
{%- if body.goes_on %}
    if (goes_on_without(result, "vkCreateInstance")) return NULL;
{%- endif %}
    check(result, "vkCreateInstance");
    check_handle(instance, "vkCreateInstance");
{%- if has_history %}
    keep_all_loaded();
{%- endif %}
    return instance;
}

uint32_t list_devices(VkInstance instance, VkPhysicalDevice all[64]) {
    uint32_t n = 0, group_count = 32;
    if (from_groups) {
        static VkPhysicalDeviceGroupProperties groups[32];
        for (int i = 0; i < 32; i++) groups[i].sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_GROUP_PROPERTIES;
        const char *list = is_enabled("VK_KHR_device_group_creation") ? "vkEnumeratePhysicalDeviceGroupsKHR" : "vkEnumeratePhysicalDeviceGroups";
        check(((PFN_vkEnumeratePhysicalDeviceGroups)needed(vkGetInstanceProcAddr(instance, list), list))(instance, &group_count, groups), list);
        for (uint32_t i = 0; i < group_count; i++)
            for (uint32_t j = 0; j < groups[i].physicalDeviceCount && n < 64; j++) all[n++] = groups[i].physicalDevices[j];
    } else {
        check(GET(instance, vkEnumeratePhysicalDevices)(instance, &n, NULL), "vkEnumeratePhysicalDevices");
        if (n > 64) n = 64;
        if (n) check(GET(instance, vkEnumeratePhysicalDevices)(instance, &n, all), "vkEnumeratePhysicalDevices");
    }
    if (!n) failed(from_groups ? "vkEnumeratePhysicalDeviceGroups" : "vkEnumeratePhysicalDevices", {{ rule == "device_missing" }}, "there is no device");
    return n;
}

/* The device with these IDs, at this version if there are several, or else the first. Unless it is 0,
 * `extensions` is how many the device has, since namesakes need not be listed in one order. */
VkPhysicalDevice find_device(VkInstance instance, uint32_t vendor, uint32_t model, uint32_t version, uint32_t extensions, int twins_to_skip) {
    VkPhysicalDevice all[64], best = NULL;
    for (uint32_t i = 0, n = list_devices(instance, all); i < n; i++) {
        VkPhysicalDeviceProperties properties;
        GET(instance, vkGetPhysicalDeviceProperties)(all[i], &properties);
        if (properties.vendorID != vendor || properties.deviceID != model) continue;
        uint32_t has = 0;
        if (extensions) GET(instance, vkEnumerateDeviceExtensionProperties)(all[i], NULL, &has, NULL);
        if (properties.apiVersion == version && has == extensions && !twins_to_skip--) return all[i];
        if (!best) best = all[i];
    }
{%- if rule == "device_missing" %}
    failed(from_groups ? "vkEnumeratePhysicalDeviceGroups" : "vkEnumeratePhysicalDevices", true, "the device is not listed");
{%- endif %}
    return best ? best : all[0];
}

VkExtensionProperties listed[2048];

uint32_t list_extensions(VkPhysicalDevice physical) {
    uint32_t n = 0;
    check(GET(instance, vkEnumerateDeviceExtensionProperties)(physical, NULL, &n, NULL), "vkEnumerateDeviceExtensionProperties");
    if (n > 2048) n = 2048;
    check(GET(instance, vkEnumerateDeviceExtensionProperties)(physical, NULL, &n, listed), "vkEnumerateDeviceExtensionProperties");
    return n;
}

bool any_device_has(VkInstance instance, const char *const *extensions) {
    VkPhysicalDevice all[64];
    for (uint32_t devices = list_devices(instance, all); devices--;)
        for (uint32_t n = list_extensions(all[devices]); n--;)
            for (const char *const *wanted = extensions; *wanted; wanted++)
                if (!strcmp(listed[n].extensionName, *wanted)) return true;
    return false;
}

VkQueueFamilyProperties families[32];
uint32_t family_count;

/* A family for data graphs, or one that only binds memory, needs more than a plain pool. */
bool is_ordinary(uint32_t family) {
    VkQueueFlags flags = families[family].queueFlags;
    return flags & {{ "{:#x}"|format(QUEUE_WITH_SHADERS) }} || (flags & {{ "{:#x}"|format(QUEUE_WITHOUT_SHADERS) }} && !(flags & {{ "{:#x}"|format(QUEUE_FOR_DATA_GRAPHS) }}));
}

/* The first with graphics, or else with compute, or else the first ordinary one. */
uint32_t queue_family(VkInstance instance, VkPhysicalDevice physical) {
    uint32_t n = 32;
    GET(instance, vkGetPhysicalDeviceQueueFamilyProperties)(physical, &n, families);
    family_count = n;
    for (VkQueueFlags flag = VK_QUEUE_GRAPHICS_BIT; flag <= VK_QUEUE_COMPUTE_BIT; flag++)
        for (uint32_t i = 0; i < n; i++)
            if (families[i].queueFlags & flag) return i;
    for (uint32_t i = 0; i < n; i++)
        if (is_ordinary(i)) return i;
    return 0;
}

/* One queue of that family, or else up to {{ QUEUES_OF_A_FAMILY }} of every ordinary family. It returns how many infos it has filled. */
uint32_t choose_queues(VkInstance instance, VkPhysicalDevice physical, bool every_queue, VkFlags flags, VkDeviceQueueCreateInfo infos[32]) {
    static const float priorities[{{ QUEUES_OF_A_FAMILY }}] = {1, 1};
    uint32_t first = queue_family(instance, physical), n = 0;
    for (uint32_t i = 0; i < (every_queue ? family_count : 1); i++) {
        uint32_t family = i == 0 ? first : i - (i <= first), most = every_queue ? {{ QUEUES_OF_A_FAMILY }} : 1;
        if (i && !is_ordinary(family)) continue;
        infos[n++] = (VkDeviceQueueCreateInfo){
            .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
            .flags = families[family].queueFlags & VK_QUEUE_PROTECTED_BIT ? flags : flags & ~(VkFlags)VK_DEVICE_QUEUE_CREATE_PROTECTED_BIT,
            .queueFamilyIndex = family,
            .queueCount = families[family].queueCount < most ? 1 : most,
            .pQueuePriorities = priorities,
        };
    }
    return n;
}

/* Each feature is a structure's type and the number of a member. */
VkDevice create_device(VkInstance instance, VkPhysicalDevice physical, bool every_queue, VkFlags queue_flags, const int *features, const char *const *extensions) {
    struct { VkStructureType sType; void *pNext; VkBool32 members[64]; } structures[64] = {0}, *chain = NULL;
    for (; *features; features += 2) {
        int i = 0;
        while (structures[i].sType && (int)structures[i].sType != *features) i++;
        if (!structures[i].sType) structures[i].pNext = chain, chain = &structures[i];
        structures[i].sType = (VkStructureType)*features;
        structures[i].members[features[1]] = VK_TRUE;
    }
    VkDeviceQueueCreateInfo queues[32];
    VkDeviceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = chain,
        .queueCreateInfoCount = choose_queues(instance, physical, every_queue, queue_flags, queues),
        .pQueueCreateInfos = queues,
        .enabledExtensionCount = count(extensions),
        .ppEnabledExtensionNames = extensions,
    };
    VkDevice device = NULL;
    VkResult result = GET(instance, vkCreateDevice)(physical, &info, NULL, &device);
{%- if body.goes_on %}
    if (goes_on_without(result, "vkCreateDevice")) return NULL;
{%- endif %}
    check(result, "vkCreateDevice");
    check_handle(device, "vkCreateDevice");
    return device;
}

void destroy_device(VkInstance instance, VkDevice device) { OF_DEVICE(vkDestroyDevice)(device, NULL); }
{%- if body.shares_objects || driver.is_some() %}

VkQueue queue;
VkCommandPool pool;
VkCommandBuffer commands;

void allocate_commands(void) {
    VkCommandBufferAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool, .commandBufferCount = 1};
    check(OF_DEVICE(vkAllocateCommandBuffers)(device, &info, &commands), "vkAllocateCommandBuffers");
    check_handle(commands, "vkAllocateCommandBuffers");
}

void create_children(void) {
    VkCommandPoolCreateInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, .queueFamilyIndex = queue_family(instance, physical_device)};
    OF_DEVICE(vkGetDeviceQueue)(device, info.queueFamilyIndex, 0, &queue);
    check_handle(queue, "vkGetDeviceQueue");
    check(OF_DEVICE(vkCreateCommandPool)(device, &info, NULL, &pool), "vkCreateCommandPool");
    check_handle(pool, "vkCreateCommandPool");
    allocate_commands();
}
{%- endif %}
{%- if observed == Observed::NotCode %}


#ifdef __APPLE__
#include <mach/mach.h>
#include <mach/mach_vm.h>
#endif

bool is_code(PFN_vkVoidFunction pointer) {
#ifdef _WIN32
    MEMORY_BASIC_INFORMATION region;
    return VirtualQuery((void *)(uintptr_t)pointer, &region, sizeof region) && region.State == MEM_COMMIT && region.Protect & 0xf0;
#elif defined __APPLE__
    mach_vm_address_t start = (uintptr_t)pointer;
    vm_region_basic_info_data_64_t region;
    return !mach_vm_region(mach_task_self(), &start, &(mach_vm_size_t){0}, VM_REGION_BASIC_INFO_64, (vm_region_info_t)&region,
        &(mach_msg_type_number_t){VM_REGION_BASIC_INFO_COUNT_64}, &(mach_port_t){0}) && start <= (uintptr_t)pointer && region.protection & VM_PROT_EXECUTE;
#else
    FILE *maps = fopen("/proc/self/maps", "r");
    if (!maps) finish(2, "This check needs /proc/self/maps.");
    unsigned long long start, end, address = (uintptr_t)pointer;
    char access[5];
    while (fscanf(maps, "%llx-%llx %4s%*[^\n]", &start, &end, access) == 3)
        if (start <= address && address < end) return access[2] == 'x';
    return false;
#endif
}
{%- endif %}
