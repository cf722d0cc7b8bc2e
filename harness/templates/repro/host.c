#include <vulkan/vk_layer.h>

/* A small loader: the layers from the application down, then the end of the chain, and beneath that one driver. */
#define LAYER_COUNT {{ hosted.len() }}
#define HOST_HAS(command, function) if (!strcmp(command, wanted)) return (PFN_vkVoidFunction)function
#define OF_DRIVER(handle, command) ((PFN_##command)driver_look_up(dispatch(handle)->instance, #command))
#define GLOBAL_OF_DRIVER(command) ((PFN_##command)driver_look_up(NULL, #command))
VkNegotiateLayerInterface chain[LAYER_COUNT + 1];
PFN_vkGetInstanceProcAddr driver_look_up;

{%- if let Some(chain_end) = chain_end %}
{% include "repro/chain_end.c" %}
{%- else %}
#define at_end(handle, wanted, next) next
#define at_top(wanted, answer) answer
{%- endif %}

/* The first word of each dispatchable object points to that of its instance or device. */
struct Dispatch { VkInstance instance, given_out; PFN_vkGetDeviceProcAddr of_driver, of_top; };
struct Dispatch *dispatch(void *object) { return *(struct Dispatch **)object; }
void add_dispatch(void *object, struct Dispatch content) {
    void *key = calloc(64, sizeof(void *));
{%- if rule == "layer_stale_entry" %}
    if ((object == content.instance) == !strcmp(name, "vkDestroyInstance")) key = last_key = is_judged ? last_key : key;
{%- endif %}
    *(void **)object = memcpy(key, &content, sizeof content);
}
VkResult VKAPI_CALL set_instance_data(VkInstance parent, void *child) { return *(void **)child = dispatch(parent), VK_SUCCESS; }
VkResult VKAPI_CALL set_device_data(VkDevice parent, void *child) { return *(void **)child = dispatch(parent), VK_SUCCESS; }

/* An extension that the driver does not list is a layer's, and never reaches the driver. */
const char *const *known_to_driver(VkPhysicalDevice physical, const char *const *names, uint32_t *enabled) {
    const char **kept = calloc(*enabled + 1, sizeof *kept);
    VkExtensionProperties *all = calloc(2048, sizeof *all);
    uint32_t n = 2048;
    if (physical) OF_DRIVER(physical, vkEnumerateDeviceExtensionProperties)(physical, NULL, &n, all);
    else GLOBAL_OF_DRIVER(vkEnumerateInstanceExtensionProperties)(NULL, &n, all);
    for (uint32_t i = 0; i < *enabled * n; i++)
        if (!strcmp(names[i / n], all[i % n].extensionName)) kept[count(kept)] = names[i / n];
    return free(all), *enabled = count(kept), kept;
}

VkResult VKAPI_CALL end_create_instance(const VkInstanceCreateInfo *given, const VkAllocationCallbacks *allocator, VkInstance *out) {
    VkInstanceCreateInfo info = *given;
    info.enabledLayerCount = 0, info.ppEnabledExtensionNames = known_to_driver(NULL, info.ppEnabledExtensionNames, &info.enabledExtensionCount);
{%- if chain_end.is_some() %}
    check_link("vkCreateInstance", info.pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO, *out);
{%- endif %}
    VkResult result = GLOBAL_OF_DRIVER(vkCreateInstance)(&info, allocator, out);
    if (result == VK_SUCCESS) add_dispatch(*out, (struct Dispatch){.instance = *out});
    return result;
}

VkResult VKAPI_CALL end_create_device(VkPhysicalDevice physical, const VkDeviceCreateInfo *given, const VkAllocationCallbacks *allocator, VkDevice *out) {
    VkDeviceCreateInfo info = *given;
    info.ppEnabledExtensionNames = known_to_driver(physical, info.ppEnabledExtensionNames, &info.enabledExtensionCount);
{%- if chain_end.is_some() %}
    check_link("vkCreateDevice", info.pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO, *out);
{%- endif %}
    VkResult result = OF_DRIVER(physical, vkCreateDevice)(physical, &info, allocator, out);
    if (result == VK_SUCCESS) add_dispatch(*out, (struct Dispatch){.instance = dispatch(physical)->instance, .of_driver = OF_DRIVER(physical, vkGetDeviceProcAddr)});
    return result;
}

VkResult VKAPI_CALL end_list_devices(VkInstance instance, uint32_t *n, VkPhysicalDevice *all) {
    VkResult result = OF_DRIVER(instance, vkEnumeratePhysicalDevices)(instance, n, all);
    for (uint32_t i = 0; all && result >= 0 && i < *n; i++) set_instance_data(instance, all[i]);
    return result;
}

VkResult VKAPI_CALL end_list_groups(VkInstance instance, uint32_t *n, VkPhysicalDeviceGroupProperties *all) {
    PFN_vkEnumeratePhysicalDeviceGroups list = OF_DRIVER(instance, vkEnumeratePhysicalDeviceGroups);
    VkResult result = (list ? list : OF_DRIVER(instance, vkEnumeratePhysicalDeviceGroupsKHR))(instance, n, all);
    for (uint32_t i = 0; all && result >= 0 && i < *n; i++)
        for (uint32_t j = 0; j < all[i].physicalDeviceCount; j++) set_instance_data(instance, all[i].physicalDevices[j]);
    return result;
}

PFN_vkVoidFunction VKAPI_CALL end_by_name(VkDevice device, const char *wanted);
PFN_vkVoidFunction VKAPI_CALL end_of_device(VkDevice device, const char *wanted) {
    HOST_HAS("vkGetDeviceProcAddr", end_by_name);
    return at_end(device, wanted, dispatch(device)->of_driver(device, wanted));
}

/* It stands for the look-up that lies beneath a layer which passes the name vkGetDeviceProcAddr down. */
PFN_vkVoidFunction VKAPI_CALL end_by_name(VkDevice device, const char *wanted) {
{%- if chain_end.is_some() %}
    breach("layer_bypasses_link", "the layer called the look-up that it got by name");
{%- endif %}
    return end_of_device(device, wanted);
}

VkResult VKAPI_CALL end_list_extensions(VkPhysicalDevice physical, const char *layer, uint32_t *n, VkExtensionProperties *all) {
    return layer && *layer ? VK_ERROR_LAYER_NOT_PRESENT : OF_DRIVER(physical, vkEnumerateDeviceExtensionProperties)(physical, NULL, n, all);
}

PFN_vkVoidFunction VKAPI_CALL end_of_instance(VkInstance instance, const char *wanted);
PFN_vkVoidFunction VKAPI_CALL end_of_physical_device(VkInstance instance, const char *wanted) {
    return strncmp(wanted, "vkGetPhysicalDevice", 19) ? NULL : end_of_instance(instance, wanted);
}

PFN_vkVoidFunction provided(VkInstance instance, const char *wanted) {
    HOST_HAS("vkGetInstanceProcAddr", end_of_instance);
    HOST_HAS("vk_layerGetPhysicalDeviceProcAddr", end_of_physical_device);
    HOST_HAS("vkGetDeviceProcAddr", end_by_name);
    HOST_HAS("vkCreateInstance", end_create_instance);
    HOST_HAS("vkCreateDevice", end_create_device);
    if (!instance) return driver_look_up(NULL, wanted);
    HOST_HAS("vkEnumeratePhysicalDevices", end_list_devices);
    HOST_HAS("vkEnumerateDeviceExtensionProperties", end_list_extensions);
    HOST_HAS("vkEnumeratePhysicalDeviceGroups", end_list_groups);
    HOST_HAS("vkEnumeratePhysicalDeviceGroupsKHR", end_list_groups);
    /* A loader serves both names of a promoted command with whichever the driver has. */
    char other[200], *suffix;
    snprintf(other, sizeof other, "%.190sKHR", wanted);
    if ((suffix = strstr(other, "KHRKHR"))) *suffix = 0;
    PFN_vkVoidFunction answer = driver_look_up(dispatch(instance)->instance, wanted);
    return answer || strncmp(wanted, "vkGetPhysicalDevice", 19) ? answer : driver_look_up(dispatch(instance)->instance, other);
}

PFN_vkVoidFunction VKAPI_CALL end_of_instance(VkInstance instance, const char *wanted) { return at_end(instance, wanted, provided(instance, wanted)); }

/* The chain starts beneath the layer that asks, or with NULL at the top. */
VkResult VKAPI_CALL create_device_of_layer(VkInstance instance, VkPhysicalDevice physical, const VkDeviceCreateInfo *given, const VkAllocationCallbacks *allocator,
                                           VkDevice *out, PFN_vkGetInstanceProcAddr asking, PFN_vkGetDeviceProcAddr *next) {
    VkLayerDeviceLink links[LAYER_COUNT + 1], *top = NULL;
    for (int i = LAYER_COUNT; i >= 0 && chain[i].pfnGetInstanceProcAddr != asking; i--)
        if (chain[i].pfnGetDeviceProcAddr) links[i] = (VkLayerDeviceLink){top, chain[i].pfnGetInstanceProcAddr, chain[i].pfnGetDeviceProcAddr}, top = &links[i];
    VkLayerDeviceCreateInfo data = {VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO, given->pNext, VK_LOADER_DATA_CALLBACK, {.pfnSetDeviceLoaderData = set_device_data}};
    VkLayerDeviceCreateInfo link = {VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO, &data, VK_LAYER_LINK_INFO, {top->pNext}};
    VkDeviceCreateInfo info = *given;
    info.pNext = &link;
    if (next) *next = top->pfnNextGetDeviceProcAddr;
{%- if chain_end.is_some() %}
    PFN_vkEnumerateDeviceExtensionProperties list = (PFN_vkEnumerateDeviceExtensionProperties)chain[0].pfnGetInstanceProcAddr(instance, "vkEnumerateDeviceExtensionProperties");
    if (!strcmp(name, "vkEnumerateDeviceExtensionProperties") && list(physical, "VK_LAYER_VKPROC_unknown", &(uint32_t){0}, NULL) != VK_ERROR_LAYER_NOT_PRESENT)
        breach("layer_refuses_unknown_name", "the layer answered for another layer");
    uint64_t sum = (*out = (VkDevice)placeholder, sum_of_device(&info, given->pNext));
{%- endif %}
    VkResult result = ((PFN_vkCreateDevice)top->pfnNextGetInstanceProcAddr(instance, "vkCreateDevice"))(physical, &info, allocator, out);
{%- if chain_end.is_some() %}
    if (*out == (VkDevice)placeholder && (*out = NULL, result == VK_SUCCESS)) return result;
    if (sum != sum_of_device(&info, given->pNext) && !strcmp(name, "vkCreateDevice")) breach("layer_changes_structure", "the create info was changed");
{%- endif %}
    if (result == VK_SUCCESS) dispatch(*out)->of_top = top->pfnNextGetDeviceProcAddr;
    return result;
}

void VKAPI_CALL destroy_device_of_layer(VkDevice device, const VkAllocationCallbacks *allocator, PFN_vkDestroyDevice destroy) { destroy(device, allocator); }

VkResult VKAPI_CALL host_create_instance(const VkInstanceCreateInfo *given, const VkAllocationCallbacks *allocator, VkInstance *out) {
    VkLayerInstanceLink links[LAYER_COUNT + 1], *top = NULL;
    for (int i = LAYER_COUNT; i >= 0; top = &links[i--])
        links[i] = (VkLayerInstanceLink){top, chain[i].pfnGetInstanceProcAddr, chain[i].pfnGetPhysicalDeviceProcAddr ? chain[i].pfnGetPhysicalDeviceProcAddr : top->pfnNextGetPhysicalDeviceProcAddr};
    VkLayerInstanceCreateInfo helper = {VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO, given->pNext, VK_LOADER_LAYER_CREATE_DEVICE_CALLBACK, {.layerDevice = {create_device_of_layer, destroy_device_of_layer} } };
    VkLayerInstanceCreateInfo data = {VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO, &helper, VK_LOADER_DATA_CALLBACK, {.pfnSetInstanceLoaderData = set_instance_data}};
    VkLayerInstanceCreateInfo link = {VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO, &data, VK_LAYER_LINK_INFO, {top->pNext}};
    VkInstanceCreateInfo info = *given;
    info.pNext = &link;
{%- if rule == "layer_refuses_unknown_name" %}
    const char **extensions = memcpy(calloc(info.enabledExtensionCount + 1, sizeof(char *)), info.ppEnabledExtensionNames, info.enabledExtensionCount * sizeof(char *));
    extensions[info.enabledExtensionCount++] = "VK_VKPROC_unknown_extension", info.ppEnabledExtensionNames = extensions;
{%- endif %}
{%- if chain_end.is_some() %}
    uint64_t sum = (*out = (VkInstance)placeholder, sum_of_instance(&info));
{%- endif %}
    VkResult result = ((PFN_vkCreateInstance)top->pfnNextGetInstanceProcAddr(NULL, "vkCreateInstance"))(&info, allocator, out);
{%- if chain_end.is_some() %}
    if (*out == (VkInstance)placeholder && (*out = NULL, result == VK_SUCCESS)) return result;
    if (sum != sum_of_instance(&info) && !strcmp(name, "vkCreateInstance")) breach("layer_changes_structure", "the create info was changed");
{%- endif %}
    if (result == VK_SUCCESS) dispatch(*out)->given_out = *out;
    return result;
}

VkResult VKAPI_CALL host_create_device(VkPhysicalDevice physical, const VkDeviceCreateInfo *info, const VkAllocationCallbacks *allocator, VkDevice *out) {
    return create_device_of_layer(dispatch(physical)->given_out, physical, info, allocator, out, NULL, NULL);
}

/* The commands that give out a queue or a command buffer must also give it its dispatch pointer. */
#define OF_TOP(command) ((PFN_##command)dispatch(device)->of_top(device, #command))
void VKAPI_CALL host_queue(VkDevice device, uint32_t family, uint32_t index, VkQueue *out) {
    if (OF_TOP(vkGetDeviceQueue)(device, family, index, out), *out) set_device_data(device, *out);
}
void VKAPI_CALL host_queue2(VkDevice device, const VkDeviceQueueInfo2 *info, VkQueue *out) {
    if (OF_TOP(vkGetDeviceQueue2)(device, info, out), *out) set_device_data(device, *out);
}
VkResult VKAPI_CALL host_allocate(VkDevice device, const VkCommandBufferAllocateInfo *info, VkCommandBuffer *all) {
    VkResult result = OF_TOP(vkAllocateCommandBuffers)(device, info, all);
    for (uint32_t i = 0; result == VK_SUCCESS && i < info->commandBufferCount && all[i]; i++) set_device_data(device, all[i]);
    return result;
}

PFN_vkVoidFunction of_top_device(VkDevice device, const char *wanted) {
    PFN_vkVoidFunction answer = dispatch(device)->of_top(device, wanted);
    /* A loader takes the device-level commands of this instance extension from the instance's chain. */
    if (!answer && strstr(wanted, "DebugUtils") && !strstr(wanted, "Mess")) return chain[0].pfnGetInstanceProcAddr(dispatch(dispatch(device)->instance)->given_out, wanted);
    if (!answer) return NULL;
    HOST_HAS("vkGetDeviceQueue", host_queue);
    HOST_HAS("vkGetDeviceQueue2", host_queue2);
    HOST_HAS("vkAllocateCommandBuffers", host_allocate);
    return answer;
}

PFN_vkVoidFunction VKAPI_CALL host_of_device(VkDevice device, const char *wanted) { return at_top(wanted, of_top_device(device, wanted)); }

PFN_vkVoidFunction of_top_instance(VkInstance instance, const char *wanted) {
    if (!instance) HOST_HAS("vkCreateInstance", host_create_instance);
    if (!instance) return end_of_instance(NULL, wanted);
    HOST_HAS("vkCreateDevice", host_create_device);
    HOST_HAS("vkGetDeviceProcAddr", host_of_device);
    return chain[0].pfnGetInstanceProcAddr(instance, wanted);
}

PFN_vkVoidFunction VKAPI_CALL host_of_instance(VkInstance instance, const char *wanted) { return at_top(wanted, of_top_instance(instance, wanted)); }

void load_layer(VkNegotiateLayerInterface *layer, const char *path, const char *negotiation, const char *of_instance, const char *of_device) {
    void *code = dlopen(path, RTLD_LAZY);
    if (!code) finish(2, dlerror());
    *layer = (VkNegotiateLayerInterface){.sType = LAYER_NEGOTIATE_INTERFACE_STRUCT, .loaderLayerInterfaceVersion = 2};
    PFN_vkNegotiateLoaderLayerInterfaceVersion negotiate;
    if ((*(void **)&negotiate = dlsym(code, negotiation))) negotiate(layer);
    if (!layer->pfnGetInstanceProcAddr) *(void **)&layer->pfnGetInstanceProcAddr = dlsym(code, of_instance);
    if (!layer->pfnGetDeviceProcAddr) *(void **)&layer->pfnGetDeviceProcAddr = dlsym(code, of_device);
}

void start_host(PFN_vkGetInstanceProcAddr driver) {
{%- for layer in hosted %}
    load_layer(&chain[{{ loop.index0 }}], {{ layer.library }}, {{ layer.functions.join(", ") }});
{%- endfor %}
    chain[LAYER_COUNT] = (VkNegotiateLayerInterface){.pfnGetInstanceProcAddr = end_of_instance, .pfnGetDeviceProcAddr = end_of_device, .pfnGetPhysicalDeviceProcAddr = end_of_physical_device};
    driver_look_up = driver, vkGetInstanceProcAddr = host_of_instance;
}
