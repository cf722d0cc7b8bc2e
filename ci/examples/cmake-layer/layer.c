/* A layer that logs each call of vkQueueSubmit2KHR. It has one common fault, which expectations.toml lists. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_layer.h>

/* What lies below this layer, for one instance or device. */
struct below {
    void *key;
    VkInstance instance;
    PFN_vkGetInstanceProcAddr of_instance;
    PFN_vkGetDeviceProcAddr of_device;
    PFN_vkQueueSubmit2KHR submit;
    struct below *older;
};

static struct below *newest;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

/* A handle starts with the same pointer as its parent. */
static const struct below *below(void *handle) {
    pthread_mutex_lock(&lock);
    const struct below *found = newest;
    while (found->key != *(void **)handle) found = found->older;
    pthread_mutex_unlock(&lock);
    return found;
}

static void remember(void *handle, struct below made) {
    struct below *kept = malloc(sizeof made);
    if (!kept) abort();
    pthread_mutex_lock(&lock);
    made.key = *(void **)handle;
    made.older = newest;
    *kept = made;
    newest = kept;
    pthread_mutex_unlock(&lock);
}

static VkResult VKAPI_CALL create_instance(const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator,
                                           VkInstance *instance) {
    VkLayerInstanceCreateInfo *link = (void *)info->pNext;
    while (link->sType != VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO || link->function != VK_LAYER_LINK_INFO)
        link = (void *)link->pNext;
    PFN_vkGetInstanceProcAddr next = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkResult result = ((PFN_vkCreateInstance)next(NULL, "vkCreateInstance"))(info, allocator, instance);
    if (result == VK_SUCCESS) remember(*instance, (struct below){.instance = *instance, .of_instance = next});
    return result;
}

static VkResult VKAPI_CALL create_device(VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
                                         const VkAllocationCallbacks *allocator, VkDevice *device) {
    VkLayerDeviceCreateInfo *link = (void *)info->pNext;
    while (link->sType != VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO || link->function != VK_LAYER_LINK_INFO)
        link = (void *)link->pNext;
    PFN_vkGetDeviceProcAddr next = link->u.pLayerInfo->pfnNextGetDeviceProcAddr;
    PFN_vkVoidFunction create = link->u.pLayerInfo->pfnNextGetInstanceProcAddr(below(physical)->instance, "vkCreateDevice");
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkResult result = ((PFN_vkCreateDevice)create)(physical, info, allocator, device);
    if (result == VK_SUCCESS)
        remember(*device, (struct below){.of_device = next, .submit = (PFN_vkQueueSubmit2KHR)next(*device, "vkQueueSubmit2KHR")});
    return result;
}

static VkResult VKAPI_CALL submit(VkQueue queue, uint32_t count, const VkSubmitInfo2 *submits, VkFence fence) {
    fprintf(stderr, "submitting %u batches\n", count);
    return below(queue)->submit(queue, count, submits, fence);
}

static PFN_vkVoidFunction VKAPI_CALL of_device(VkDevice device, const char *name) {
    if (!strcmp(name, "vkGetDeviceProcAddr")) return (PFN_vkVoidFunction)of_device;
    /* The fault: this should be null unless below(device)->submit is there. */
    if (!strcmp(name, "vkQueueSubmit2KHR")) return (PFN_vkVoidFunction)submit;
    return below(device)->of_device(device, name);
}

static PFN_vkVoidFunction VKAPI_CALL of_instance(VkInstance instance, const char *name) {
    if (!strcmp(name, "vkGetInstanceProcAddr")) return (PFN_vkVoidFunction)of_instance;
    if (!strcmp(name, "vkGetDeviceProcAddr")) return (PFN_vkVoidFunction)of_device;
    if (!strcmp(name, "vkCreateInstance")) return (PFN_vkVoidFunction)create_instance;
    if (!strcmp(name, "vkCreateDevice")) return (PFN_vkVoidFunction)create_device;
    return instance ? below(instance)->of_instance(instance, name) : NULL;
}

VkResult VKAPI_CALL vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *offer) {
    offer->loaderLayerInterfaceVersion = 2;
    offer->pfnGetInstanceProcAddr = of_instance;
    offer->pfnGetDeviceProcAddr = of_device;
    offer->pfnGetPhysicalDeviceProcAddr = NULL;
    return VK_SUCCESS;
}
