/* A layer that goes wrong in both commands that wait for idleness, in the way that FAULT says. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_layer.h>

enum { READS_NULL, CALLS_NULL, DEADLOCKS, USES_FREED };

static PFN_vkGetInstanceProcAddr next_of_instance;
static PFN_vkGetDeviceProcAddr next_of_device;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int *volatile state;
static void (*volatile missing)(void);

static void *wait_for_mutex(void *nothing) {
    pthread_mutex_lock(&mutex);
    return nothing;
}

static int go_wrong(void) {
    pthread_t thread;
    if (FAULT == CALLS_NULL) missing(); /* CALLS_NULL */
    if (FAULT == DEADLOCKS) pthread_mutex_lock(&mutex), pthread_create(&thread, NULL, wait_for_mutex, NULL), pthread_join(thread, NULL); /* DEADLOCKS */
    if (FAULT == USES_FREED) free(state = calloc(2, sizeof *state));
    return state[1]; /* READS_NULL USES_FREED */
}

static VkResult wait_idle(void) { return go_wrong(), VK_SUCCESS; }

static void *link_in(const void *chain, VkStructureType tag) {
    const VkLayerInstanceCreateInfo *info = chain;
    while (info->sType != tag || info->function != VK_LAYER_LINK_INFO) info = info->pNext;
    return (void *)info;
}

static VkResult create_instance(const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator, VkInstance *out) {
    VkLayerInstanceCreateInfo *link = link_in(info->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
    next_of_instance = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    return ((PFN_vkCreateInstance)next_of_instance(NULL, "vkCreateInstance"))(info, allocator, out);
}

static VkResult create_device(VkPhysicalDevice physical, const VkDeviceCreateInfo *info, const VkAllocationCallbacks *allocator, VkDevice *out) {
    VkLayerDeviceCreateInfo *link = link_in(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    VkLayerDeviceLink next = *link->u.pLayerInfo;
    link->u.pLayerInfo = next.pNext, next_of_device = next.pfnNextGetDeviceProcAddr;
    return ((PFN_vkCreateDevice)next.pfnNextGetInstanceProcAddr(NULL, "vkCreateDevice"))(physical, info, allocator, out);
}

#define INTERCEPT(command, function) if (!strcmp(name, command)) return (PFN_vkVoidFunction)function

static PFN_vkVoidFunction of_device(VkDevice device, const char *name) {
    INTERCEPT("vkGetDeviceProcAddr", of_device);
    INTERCEPT("vkQueueWaitIdle", wait_idle);
    INTERCEPT("vkDeviceWaitIdle", wait_idle);
    return next_of_device(device, name);
}

static PFN_vkVoidFunction of_instance(VkInstance given, const char *name) {
    INTERCEPT("vkGetInstanceProcAddr", of_instance);
    INTERCEPT("vkCreateInstance", create_instance);
    INTERCEPT("vkCreateDevice", create_device);
    return given ? next_of_instance(given, name) : NULL;
}

VkResult vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *offer) {
    offer->pfnGetInstanceProcAddr = of_instance, offer->pfnGetDeviceProcAddr = of_device;
    return VK_SUCCESS;
}
