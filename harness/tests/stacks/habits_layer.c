/* A layer that does what real ones do. Each macro below turns on one habit, or plants one fault in it.
 *   WRAPS_INSTANCE     FORGETS_TO_UNWRAP names a command in which it does not
 *   PROVIDES, NEEDS    the second makes no device without the first beneath it
 *   HIDES_DEVICES      it lists only the first
 *   RENAMES            it changes each device's name and IDs, and its driver's name
 *   ENABLES            a device extension, for itself
 *   ASKS_LATER         it asks the next look-up at each call of a command that it intercepts
 *   OWN_COMMANDS       it records a command buffer of its own at each present; FORGETS_DISPATCH_POINTER
 *   MORE_QUEUES        two protected families of two queues; IS_LOST is a condition on family, index and flags
 *   FORGETS_RECYCLED   it crashes on a command buffer that was allocated after its pool released its resources
 *   SHARES_OBJECTS     its table is one for all libraries that are built from this code
 *   BREACH             a number from the enum below: one duty toward the chain that it does not keep */
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_layer.h>

#define EXPORT __attribute__((visibility("default")))
#define INTERCEPT(command, function) if (!strcmp(name, #command)) return (PFN_vkVoidFunction)function

enum {
    NONE, KEEPS_DEVICE, KEEPS_FENCE, DESTROYS_TWICE, INVENTS_OBJECT, CALLS_KHR_NAME, IGNORES_FAILED_DEVICE, HIDES_FAILED_SUBMIT, STAYS_BROKEN, KEEPS_FIRST_ENTRY,
    KEEPS_LINK, CLEARS_OUTPUT, ASKS_BY_NAME, CHANGES_INFO, REFUSES_UNKNOWN, ANSWERS_FOR_ALL, READS_FREED,
};
#ifndef BREACH
#define BREACH NONE
#endif

/* Instances and devices, by their dispatch pointer. */
typedef struct {
    void *table, *handle, *wrapper;
    PFN_vkGetInstanceProcAddr of_instance, of_physical_device;
    PFN_vkGetDeviceProcAddr of_device;
    PFN_vkSetDeviceLoaderData set_loader_data;
    PFN_vkVoidFunction next[32];
    unsigned disabled;
} Object;

#ifdef SHARES_OBJECTS
/* As a static member of a C++ template is. */
__asm__(".type objects, @gnu_unique_object");
EXPORT
#endif
struct { _Atomic unsigned count; Object all[4096]; } objects;

static Object *object(const void *handle) {
    for (unsigned i = objects.count; i--;)
        if (objects.all[i % 4096].table == *(void *const *)handle) return &objects.all[i % 4096];
    abort();
}

static void remember(Object entry) {
    entry.table = *(void **)entry.handle;
    for (unsigned i = 0; BREACH == KEEPS_FIRST_ENTRY && entry.of_device && i < objects.count && i < 4096; i++)
        if (objects.all[i].table == entry.table && objects.all[i].of_device) return;
    objects.all[objects.count++ % 4096] = entry;
}

#define TAKING_INSTANCE(each) \
    each(vkDestroyInstance) each(vkEnumeratePhysicalDevices) each(vkEnumeratePhysicalDeviceGroups) each(vkEnumeratePhysicalDeviceGroupsKHR) \
    each(vkCreateHeadlessSurfaceEXT) each(vkCreateDisplayPlaneSurfaceKHR) each(vkCreateXcbSurfaceKHR) each(vkCreateXlibSurfaceKHR) each(vkDestroySurfaceKHR) \
    each(vkCreateDebugReportCallbackEXT) each(vkDestroyDebugReportCallbackEXT) each(vkDebugReportMessageEXT) \
    each(vkCreateDebugUtilsMessengerEXT) each(vkDestroyDebugUtilsMessengerEXT) each(vkSubmitDebugUtilsMessageEXT)
#define KEPT(each) TAKING_INSTANCE(each) \
    each(vkGetPhysicalDeviceProperties) each(vkGetPhysicalDeviceProperties2) each(vkGetPhysicalDeviceProperties2KHR) \
    each(vkGetPhysicalDeviceFeatures2) each(vkGetPhysicalDeviceFeatures2KHR) each(vkGetPhysicalDeviceQueueFamilyProperties) \
    each(vkEnumerateDeviceExtensionProperties)
#define NUMBER(command) number_of_##command,
enum { KEPT(NUMBER) };
#define NEXT(handle, command) ((PFN_##command)object(handle)->next[number_of_##command])
#define OF_DEVICE(child, command) ((PFN_##command)object(child)->of_device(object(child)->handle, #command))

/* A part of the names of the commands that are intercepted, and the instance extension that they come from. */
static const char *const of_extension[][2] = {
    {"DebugReport", "VK_EXT_debug_report"}, {"DebugUtilsMess", "VK_EXT_debug_utils"}, {"Headless", "VK_EXT_headless_surface"},
    {"DisplayPlane", "VK_KHR_display"}, {"Xcb", "VK_KHR_xcb_surface"}, {"Xlib", "VK_KHR_xlib_surface"}, {"DestroySurface", "VK_KHR_surface"},
    {"GroupsKHR", "VK_KHR_device_group_creation"}, {"2KHR", "VK_KHR_get_physical_device_properties2"}, {NULL},
};

static void *find(const void *chain, VkStructureType type) {
    const VkBaseInStructure *link = chain;
    while (link && link->sType != type) link = link->pNext;
    return (void *)link;
}

static void *loader_info(const void *chain, VkStructureType type, VkLayerFunction function) {
    VkLayerDeviceCreateInfo *info = find(chain, type);
    return info->function == function ? info : loader_info(info->pNext, type, function);
}

static VkResult create_instance(const VkInstanceCreateInfo *info, const void *allocator, VkInstance *out) {
    VkLayerInstanceCreateInfo *chain = loader_info(info->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO, VK_LAYER_LINK_INFO);
    Object entry = {.of_instance = chain->u.pLayerInfo->pfnNextGetInstanceProcAddr, .of_physical_device = chain->u.pLayerInfo->pfnNextGetPhysicalDeviceProcAddr};
    chain->u.pLayerInfo = chain->u.pLayerInfo->pNext;
    for (uint32_t i = 0; BREACH == REFUSES_UNKNOWN && i < info->enabledExtensionCount; i++)
        if (strstr(info->ppEnabledExtensionNames[i], "unknown")) return VK_ERROR_EXTENSION_NOT_PRESENT;
    VkResult result = ((PFN_vkCreateInstance)entry.of_instance(NULL, "vkCreateInstance"))(info, allocator, out);
    if (result != VK_SUCCESS) return result;
    entry.handle = *out, entry.disabled = ~0u;
    for (unsigned row = 0; *of_extension[row]; row++)
        for (uint32_t i = 0; i < info->enabledExtensionCount; i++)
            if (!strcmp(info->ppEnabledExtensionNames[i], of_extension[row][1])) entry.disabled &= ~(1u << row);
#define KEEP(command) entry.next[number_of_##command] = entry.of_instance(*out, #command);
    KEPT(KEEP)
#ifdef WRAPS_INSTANCE
    *out = memcpy(calloc(512, sizeof(void *)), *out, sizeof(void *));
#endif
    entry.wrapper = *out;
    remember(entry);
    return result;
}

static VkResult create_device(VkPhysicalDevice physical, const VkDeviceCreateInfo *given, const void *allocator, VkDevice *out) {
    VkLayerDeviceCreateInfo *chain = loader_info(given->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO, VK_LAYER_LINK_INFO);
    VkLayerDeviceCreateInfo *callback = loader_info(given->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO, VK_LOADER_DATA_CALLBACK);
    VkLayerDeviceLink link = *chain->u.pLayerInfo;
    VkDeviceCreateInfo info = *given;
    if (BREACH != KEEPS_LINK) chain->u.pLayerInfo = link.pNext;
    if (BREACH == CHANGES_INFO) ((VkDeviceCreateInfo *)given)->enabledLayerCount = 1, ((VkDeviceCreateInfo *)given)->ppEnabledLayerNames = (const char *const *)of_extension;
    /* Our host's placeholder is all zeroes. A real loader would crash, so its value stays. */
    if (BREACH == CLEARS_OUTPUT && !*(void **)*out) *out = NULL;
#ifdef NEEDS
    if (!link.pfnNextGetInstanceProcAddr(object(physical)->handle, "vkProvidedByAnotherLayer")) return VK_ERROR_INITIALIZATION_FAILED;
#endif
#ifdef ENABLES
    const char *extensions[1024] = {ENABLES};
    info.ppEnabledExtensionNames = extensions, info.enabledExtensionCount = 1;
    for (uint32_t i = 0; i < given->enabledExtensionCount; i++)
        if (strcmp(given->ppEnabledExtensionNames[i], ENABLES)) extensions[info.enabledExtensionCount++] = given->ppEnabledExtensionNames[i];
#endif
#ifdef MORE_QUEUES
    VkDeviceQueueCreateInfo queue = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &(float){1}};
    info.pQueueCreateInfos = &queue, info.queueCreateInfoCount = 1;
    VkPhysicalDeviceProtectedMemoryFeatures *feature = find(info.pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROTECTED_MEMORY_FEATURES);
    VkBool32 was_on = feature && feature->protectedMemory;
    if (feature) feature->protectedMemory = VK_FALSE;
#endif
    VkResult result = ((PFN_vkCreateDevice)link.pfnNextGetInstanceProcAddr(object(physical)->handle, "vkCreateDevice"))(physical, &info, allocator, out);
#ifdef MORE_QUEUES
    if (feature) feature->protectedMemory = was_on;
#endif
    if (result == VK_SUCCESS && BREACH == ASKS_BY_NAME) link.pfnNextGetDeviceProcAddr = (PFN_vkGetDeviceProcAddr)link.pfnNextGetDeviceProcAddr(*out, "vkGetDeviceProcAddr");
    if (result != VK_SUCCESS && BREACH == IGNORES_FAILED_DEVICE) abort();
    if (result == VK_SUCCESS) remember((Object){.handle = *out, .of_device = link.pfnNextGetDeviceProcAddr, .set_loader_data = callback->u.pfnSetDeviceLoaderData});
    return result;
}

#ifdef WRAPS_INSTANCE
#ifndef FORGETS_TO_UNWRAP
#define FORGETS_TO_UNWRAP ""
#endif
#define UNWRAP(command) \
    static size_t unwrap_##command(void *wrapper, size_t a, size_t b, size_t c, size_t d, size_t e, size_t f, size_t g) { \
        void *instance = strcmp(#command, FORGETS_TO_UNWRAP) ? object(wrapper)->handle : wrapper; \
        return ((size_t(*)(void *, size_t, size_t, size_t, size_t, size_t, size_t, size_t))object(wrapper)->next[number_of_##command])(instance, a, b, c, d, e, f, g); \
    }
TAKING_INSTANCE(UNWRAP)
#endif

#ifdef HIDES_DEVICES
static VkResult list_first(VkInstance instance, uint32_t *count, VkPhysicalDevice *all) {
    if (all && !*count) return VK_INCOMPLETE;
    *count = 1;
    return all && NEXT(instance, vkEnumeratePhysicalDevices)(instance, count, all) < 0 ? VK_ERROR_INITIALIZATION_FAILED : VK_SUCCESS;
}

static VkResult list_first_group(VkInstance instance, uint32_t *count, VkPhysicalDeviceGroupProperties *all) {
    if (all && *count) all->physicalDeviceCount = 1, all->subsetAllocation = VK_FALSE;
    return list_first(instance, count, all ? all->physicalDevices : NULL);
}
#endif

#ifdef RENAMES
static void renamed(VkPhysicalDevice physical, VkPhysicalDeviceProperties *out) {
    NEXT(physical, vkGetPhysicalDeviceProperties)(physical, out);
    strcpy(out->deviceName, "Another GPU"), out->vendorID = 0x1234, out->deviceID = 0x5678;
}

static void renamed2(VkPhysicalDevice physical, VkPhysicalDeviceProperties2 *out) {
    PFN_vkGetPhysicalDeviceProperties2 of_khr = NEXT(physical, vkGetPhysicalDeviceProperties2KHR);
    (of_khr ? of_khr : NEXT(physical, vkGetPhysicalDeviceProperties2))(physical, out);
    renamed(physical, &out->properties);
    VkPhysicalDeviceDriverProperties *driver = find(out->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES);
    if (driver) strcpy(driver->driverName, "another");
}
#endif

#ifdef ASKS_LATER
static void ask_and_call(VkPhysicalDevice physical, VkPhysicalDeviceMemoryProperties *out) {
    Object *instance = object(physical);
    ((PFN_vkGetPhysicalDeviceMemoryProperties)instance->of_instance(instance->handle, "vkGetPhysicalDeviceMemoryProperties"))(physical, out);
    /* So that a loop ends in a crash, and not in a wait for the timeout. */
    __asm__ volatile("");
}
#endif

#ifdef OWN_COMMANDS
static VkResult present(VkQueue queue, const VkPresentInfoKHR *info) {
    VkDevice device = object(queue)->handle;
    VkCommandBufferAllocateInfo allocation = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandBufferCount = 1};
    VkCommandBuffer commands;
    OF_DEVICE(queue, vkCreateCommandPool)(device, &(VkCommandPoolCreateInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO}, NULL, &allocation.commandPool);
    OF_DEVICE(queue, vkAllocateCommandBuffers)(device, &allocation, &commands);
#ifndef FORGETS_DISPATCH_POINTER
    object(queue)->set_loader_data(device, commands);
#endif
    OF_DEVICE(queue, vkBeginCommandBuffer)(commands, &(VkCommandBufferBeginInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO});
    OF_DEVICE(queue, vkDestroyCommandPool)(device, allocation.commandPool, NULL);
    return OF_DEVICE(queue, vkQueuePresentKHR)(queue, info);
}
#endif

#ifdef MORE_QUEUES
#ifndef IS_LOST
#define IS_LOST false
#endif
static void two_families(VkPhysicalDevice physical, uint32_t *count, VkQueueFamilyProperties *all) {
    if (!all || *count > 2) *count = 2;
    for (uint32_t i = 0; all && i < *count; i++) {
        NEXT(physical, vkGetPhysicalDeviceQueueFamilyProperties)(physical, &(uint32_t){1}, &all[i]);
        all[i].queueCount = 2, all[i].queueFlags |= VK_QUEUE_PROTECTED_BIT;
    }
}

static void with_protected_memory(VkPhysicalDevice physical, VkPhysicalDeviceFeatures2 *out) {
    PFN_vkGetPhysicalDeviceFeatures2 of_khr = NEXT(physical, vkGetPhysicalDeviceFeatures2KHR);
    (of_khr ? of_khr : NEXT(physical, vkGetPhysicalDeviceFeatures2))(physical, out);
    VkPhysicalDeviceProtectedMemoryFeatures *feature = find(out->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROTECTED_MEMORY_FEATURES);
    if (feature) feature->protectedMemory = VK_TRUE;
}

static void get_queue2(VkDevice device, const VkDeviceQueueInfo2 *info, VkQueue *out) {
    uint32_t family = info->queueFamilyIndex, index = info->queueIndex, flags = info->flags;
    (void)family, (void)index, (void)flags;
    OF_DEVICE(device, vkGetDeviceQueue)(device, 0, 0, out);
    if (IS_LOST) *out = NULL;
}

static void get_queue(VkDevice device, uint32_t family, uint32_t index, VkQueue *out) {
    get_queue2(device, &(VkDeviceQueueInfo2){.queueFamilyIndex = family, .queueIndex = index}, out);
}

static VkResult create_pool(VkDevice device, const VkCommandPoolCreateInfo *given, const void *allocator, VkCommandPool *out) {
    VkCommandPoolCreateInfo info = *given;
    info.queueFamilyIndex = 0;
    return OF_DEVICE(device, vkCreateCommandPool)(device, &info, allocator, out);
}
#endif

#ifdef FORGETS_RECYCLED
static VkCommandPool released;
static VkCommandBuffer recycled;

static VkResult reset_pool(VkDevice device, VkCommandPool pool, VkCommandPoolResetFlags flags) {
    if (flags & VK_COMMAND_POOL_RESET_RELEASE_RESOURCES_BIT) released = pool;
    return OF_DEVICE(device, vkResetCommandPool)(device, pool, flags);
}

static void destroy_pool(VkDevice device, VkCommandPool pool, const void *allocator) {
    released = NULL, recycled = NULL;
    OF_DEVICE(device, vkDestroyCommandPool)(device, pool, allocator);
}

static VkResult allocate_commands(VkDevice device, const VkCommandBufferAllocateInfo *info, VkCommandBuffer *all) {
    VkResult result = OF_DEVICE(device, vkAllocateCommandBuffers)(device, info, all);
    recycled = info->commandPool == released ? *all : NULL;
    return result;
}

static VkResult begin_commands(VkCommandBuffer commands, const VkCommandBufferBeginInfo *info) {
    if (commands == recycled) abort();
    return OF_DEVICE(commands, vkBeginCommandBuffer)(commands, info);
}
#endif

static void do_nothing(void) {}

static void destroy_twice(VkDevice device, VkFence fence, const void *allocator) {
    for (int calls = 2; calls--;) OF_DEVICE(device, vkDestroyFence)(device, fence, allocator);
}

static VkResult invent_object(VkDevice device, const void *info, const void *allocator, VkBufferView *out) {
    return (void)info, (void)allocator, *out = (VkBufferView)device, VK_SUCCESS;
}

static VkResult submit(VkQueue queue, uint32_t count, const VkSubmitInfo *all, VkFence fence) {
    static VkResult last;
    if (last == VK_SUCCESS) last = OF_DEVICE(queue, vkQueueSubmit)(queue, count, all, fence);
    return BREACH == HIDES_FAILED_SUBMIT ? last = VK_SUCCESS : last;
}

static void destroy_through_freed(VkDevice device, const void *allocator) {
    PFN_vkDestroyDevice volatile *volatile table = calloc(16, sizeof *table);
    table[8] = OF_DEVICE(device, vkDestroyDevice);
    free((void *)table);
    table[8](device, allocator);
}

static VkResult groups_by_khr_name(VkInstance instance, uint32_t *count, VkPhysicalDeviceGroupProperties *all) {
    return NEXT(instance, vkEnumeratePhysicalDeviceGroupsKHR)(instance, count, all);
}

static VkResult list_extensions(VkPhysicalDevice physical, const char *layer, uint32_t *count, VkExtensionProperties *all) {
    return layer ? (*count = 0, VK_SUCCESS) : NEXT(physical, vkEnumerateDeviceExtensionProperties)(physical, layer, count, all);
}

static PFN_vkVoidFunction of_device(VkDevice device, const char *name) {
    PFN_vkVoidFunction next = object(device)->of_device(object(device)->handle, name);
    if (!next) return NULL;
    INTERCEPT(vkGetDeviceProcAddr, of_device);
    if (BREACH == KEEPS_DEVICE) INTERCEPT(vkDestroyDevice, do_nothing);
    if (BREACH == KEEPS_FENCE) INTERCEPT(vkDestroyFence, do_nothing);
    if (BREACH == DESTROYS_TWICE) INTERCEPT(vkDestroyFence, destroy_twice);
    if (BREACH == INVENTS_OBJECT) INTERCEPT(vkCreateBufferView, invent_object);
    if (BREACH == INVENTS_OBJECT) INTERCEPT(vkDestroyBufferView, do_nothing);
    if (BREACH == HIDES_FAILED_SUBMIT || BREACH == STAYS_BROKEN) INTERCEPT(vkQueueSubmit, submit);
    if (BREACH == READS_FREED) INTERCEPT(vkDestroyDevice, destroy_through_freed);
#ifdef OWN_COMMANDS
    INTERCEPT(vkQueuePresentKHR, present);
#endif
#ifdef MORE_QUEUES
    INTERCEPT(vkGetDeviceQueue, get_queue); INTERCEPT(vkGetDeviceQueue2, get_queue2); INTERCEPT(vkCreateCommandPool, create_pool);
#endif
#ifdef FORGETS_RECYCLED
    INTERCEPT(vkResetCommandPool, reset_pool); INTERCEPT(vkDestroyCommandPool, destroy_pool);
    INTERCEPT(vkAllocateCommandBuffers, allocate_commands); INTERCEPT(vkBeginCommandBuffer, begin_commands);
#endif
    return next;
}

static PFN_vkVoidFunction answer(VkInstance instance, PFN_vkGetInstanceProcAddr look_up, const char *name) {
    /* A layer that wraps the instance reads its own state from it. */
    if (instance != object(instance)->wrapper) abort();
    PFN_vkVoidFunction next = look_up ? look_up(object(instance)->handle, name) : NULL;
    if (!next) return NULL;
    for (unsigned row = 0; *of_extension[row]; row++)
        if (object(instance)->disabled >> row & 1 && strstr(name, *of_extension[row])) return next;
    if (BREACH == CALLS_KHR_NAME && look_up == object(instance)->of_instance) INTERCEPT(vkEnumeratePhysicalDeviceGroups, groups_by_khr_name);
    if (BREACH == ANSWERS_FOR_ALL) INTERCEPT(vkEnumerateDeviceExtensionProperties, list_extensions);
#ifdef WRAPS_INSTANCE
#define INTERCEPT_TO_UNWRAP(command) INTERCEPT(command, unwrap_##command);
    TAKING_INSTANCE(INTERCEPT_TO_UNWRAP)
#endif
#ifdef HIDES_DEVICES
    INTERCEPT(vkEnumeratePhysicalDevices, list_first); INTERCEPT(vkEnumeratePhysicalDeviceGroups, list_first_group); INTERCEPT(vkEnumeratePhysicalDeviceGroupsKHR, list_first_group);
#endif
#ifdef RENAMES
    INTERCEPT(vkGetPhysicalDeviceProperties, renamed); INTERCEPT(vkGetPhysicalDeviceProperties2, renamed2); INTERCEPT(vkGetPhysicalDeviceProperties2KHR, renamed2);
#endif
#ifdef ASKS_LATER
    INTERCEPT(vkGetPhysicalDeviceMemoryProperties, ask_and_call);
#endif
#ifdef MORE_QUEUES
    INTERCEPT(vkGetPhysicalDeviceQueueFamilyProperties, two_families);
    INTERCEPT(vkGetPhysicalDeviceFeatures2, with_protected_memory); INTERCEPT(vkGetPhysicalDeviceFeatures2KHR, with_protected_memory);
#endif
    return next;
}

static PFN_vkVoidFunction of_physical_device(VkInstance instance, const char *name) {
#define NOT_MINE(command) if (!strcmp(name, #command)) return NULL;
    TAKING_INSTANCE(NOT_MINE)
    return answer(instance, object(instance)->of_physical_device, name);
}

static PFN_vkVoidFunction of_instance(VkInstance instance, const char *name) {
    INTERCEPT(vkGetInstanceProcAddr, of_instance); INTERCEPT(vkGetDeviceProcAddr, of_device);
    INTERCEPT(vkCreateInstance, create_instance); INTERCEPT(vkCreateDevice, create_device);
#ifdef PROVIDES
    INTERCEPT(vkProvidedByAnotherLayer, abort);
#endif
    return instance ? answer(instance, object(instance)->of_instance, name) : NULL;
}

EXPORT VkResult vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *offer) {
    offer->loaderLayerInterfaceVersion = 2;
    offer->pfnGetInstanceProcAddr = of_instance, offer->pfnGetDeviceProcAddr = of_device, offer->pfnGetPhysicalDeviceProcAddr = of_physical_device;
    return VK_SUCCESS;
}
