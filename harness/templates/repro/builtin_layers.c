#include <vulkan/vk_layer.h>

/* Sound layers that pass everything on, from the application down. */
struct Layer {
    bool probes, records, wraps, enables;
    /* As the chain below gave it, and as this layer gave it out. */
    VkInstance instance, given_out;
    VkDevice last_device;
    PFN_vkGetInstanceProcAddr look_up, next, next_of_physical;
    PFN_vkGetDeviceProcAddr next_of_device[2];
    PFN_vkVoidFunction wait[2];
    void *device_table;
    PFN_vkEnumeratePhysicalDevices enumerate;
    PFN_vkGetPhysicalDeviceProperties2 properties2;
    PFN_vkLayerCreateDevice create_helper;
    PFN_vkLayerDestroyDevice destroy_helper;
} builtin_layers[] = {
{%- for layer in builtin_layers %}
    {.probes = {{ *layer == BuiltinLayer::Probing }}, .records = {{ *layer == BuiltinLayer::Recording }}, .enables = {{ *layer == BuiltinLayer::Enabling }}, .wraps = {{ *layer == BuiltinLayer::Wrapping -}} },
{%- endfor %}
};

#define LAYER_HAS(command, function) if (!strcmp(command, wanted)) return (PFN_vkVoidFunction)function
{%- if let Some(checked) = checked %}

{% include "repro/checking.c" %}
{%- endif %}
{%- if builtin_layers.contains(&BuiltinLayer::Wrapping) %}

{% include "repro/wrapping.c" %}
{%- endif %}

void intercepted(void) {}

VkLayerInstanceCreateInfo *find_info(const void *chain, VkStructureType tag, VkLayerFunction function) {
    const VkLayerInstanceCreateInfo *info = chain;
    while (info && (info->sType != tag || info->function != function)) info = info->pNext;
    return (VkLayerInstanceCreateInfo *)info;
}

VkResult layer_create_instance(struct Layer *layer, const VkInstanceCreateInfo *info, const void *allocator, VkInstance *out) {
    VkLayerInstanceCreateInfo *link = find_info(info->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO, VK_LAYER_LINK_INFO);
    VkLayerInstanceCreateInfo *helper = find_info(info->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO, VK_LOADER_LAYER_CREATE_DEVICE_CALLBACK);
    layer->next = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    layer->next_of_physical = link->u.pLayerInfo->pfnNextGetPhysicalDeviceProcAddr;
    bool is_last = !(link->u.pLayerInfo = link->u.pLayerInfo->pNext);
    if (helper) layer->create_helper = helper->u.layerDevice.pfnLayerCreateDevice, layer->destroy_helper = helper->u.layerDevice.pfnLayerDestroyDevice;
    VkInstanceCreateInfo changed = *info;
    changed.pApplicationInfo = &(VkApplicationInfo){.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_1};
    changed.enabledExtensionCount = 1, changed.ppEnabledExtensionNames = &(const char *){"VK_KHR_surface"};
    VkResult result = ((PFN_vkCreateInstance)layer->next(NULL, "vkCreateInstance"))(layer->enables ? &changed : info, allocator, out);
    if (result != VK_SUCCESS) return result;
    layer->enumerate = (PFN_vkEnumeratePhysicalDevices)layer->next(layer->instance = *out, "vkEnumeratePhysicalDevices");
    if (layer->enables) layer->properties2 = (PFN_vkGetPhysicalDeviceProperties2)layer->next(*out, "vkGetPhysicalDeviceProperties2");
    /* In an old loader, the link's own function asks the layers again for an unknown name, without end. */
    if (is_last) layer->next_of_physical = (PFN_vkGetInstanceProcAddr)layer->next(*out, "vk_layerGetPhysicalDeviceProcAddr");
{%- if checked.is_some() %}
    if (layer->records) note(*out, *out);
{%- endif %}
{%- if !unwrapping.is_empty() %}
    if (layer->wraps) wrap((void **)out, (size_t)*out);
{%- endif %}
    layer->given_out = *out;
    return result;
}

/* The next look-up may be asked for any name at any time, and must lead down. */
void ask_next(struct Layer *layer, PFN_vkGetInstanceProcAddr next, const char *device_command) {
    if (next(layer->instance, "vkGetPhysicalDeviceFeatures") == intercepted && {{ rule == "next_look_up_leads_up" }})
        finish(1, "FAULT: a layer got its own function from the next look-up");
    if ({{ rule == "next_look_up_died" }}) next(layer->instance, device_command);
}

void use_helper_device(struct Layer *layer, VkPhysicalDevice physical) {
    VkPhysicalDevice all[2] = {0};
    layer->enumerate(layer->instance, &(uint32_t){2}, all);
    VkDeviceQueueCreateInfo queue = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue};
    VkDevice helper;
    PFN_vkGetDeviceProcAddr next;
    if (!all[1] || !layer->create_helper || layer->create_helper(layer->instance, all[all[0] == physical], &info, NULL, &helper, layer->look_up, &next)) return;
    ((PFN_vkDeviceWaitIdle)next(helper, "vkDeviceWaitIdle"))(helper);
    layer->destroy_helper(helper, NULL, (PFN_vkDestroyDevice)next(helper, "vkDestroyDevice"));
}

VkResult layer_create_device(struct Layer *layer, VkPhysicalDevice physical, const VkDeviceCreateInfo *info, const void *allocator, VkDevice *out) {
    VkLayerDeviceCreateInfo *link = (void *)find_info(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO, VK_LAYER_LINK_INFO);
    VkLayerDeviceLink next = *link->u.pLayerInfo;
    link->u.pLayerInfo = next.pNext;
{%- if checked.is_some() %}
    if (layer->records) is_foreign_to("vkCreateDevice", physical);
{%- endif %}
    if (layer->probes) ask_next(layer, layer->next, "vkCmdDraw"), ask_next(layer, next.pfnNextGetInstanceProcAddr, "vkCmdDraw");
    VkDeviceCreateInfo changed = *info;
    changed.enabledExtensionCount = 1, changed.ppEnabledExtensionNames = &(const char *){"VK_KHR_swapchain"};
{%- if !unwrapping.is_empty() %}
    if (layer->wraps) physical = (VkPhysicalDevice)unwrapped("vkCreateDevice", (size_t)physical);
{%- endif %}
    VkResult result = ((PFN_vkCreateDevice)next.pfnNextGetInstanceProcAddr(layer->instance, "vkCreateDevice"))(physical, layer->enables ? &changed : info, allocator, out);
    if (result != VK_SUCCESS) return result;
    layer->last_device = *out;
{%- if rule == "layers_change_ignored" && reference.is_some() %}
    if (!next.pfnNextGetDeviceProcAddr(*out, "vkCreateSwapchainKHR") && !strcmp(name, "vkCreateSwapchainKHR")) failed(name, true, "the layer enabled its extension, and got null");
    has_properties2_arrived = false;
    if (layer->properties2) layer->properties2(physical, &(VkPhysicalDeviceProperties2){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2});
    if (!has_properties2_arrived) failed("vkGetPhysicalDeviceProperties2", true, "the layer enabled Vulkan 1.1, and its call did not reach the driver");
{%- endif %}
{%- if checked.is_some() %}
    if (layer->records) note(*out, *out);
{%- endif %}
    if (!layer->device_table) layer->device_table = *(void **)*out;
    layer->next_of_device[layer->device_table != *(void **)*out] = next.pfnNextGetDeviceProcAddr;
    layer->wait[layer->device_table != *(void **)*out] = next.pfnNextGetDeviceProcAddr(*out, "vkDeviceWaitIdle");
    if (layer->probes) ask_next(layer, layer->next, "vkCreateImage"), ask_next(layer, next.pfnNextGetInstanceProcAddr, "vkCreateImage"), use_helper_device(layer, physical);
{%- if !unwrapping.is_empty() %}
    if (layer->wraps) wrap((void **)out, (size_t)*out);
{%- endif %}
    return result;
}

PFN_vkVoidFunction next_of_device(struct Layer *layer, VkDevice device, const char *wanted) {
    return layer->next_of_device[layer->device_table != *(void **)device](device, wanted);
}

void layer_destroy_device(struct Layer *layer, VkDevice device, const void *allocator) {
    ask_next(layer, layer->next, "vkCreateBuffer");
    ((PFN_vkDestroyDevice)next_of_device(layer, device, "vkDestroyDevice"))(device, allocator);
}

PFN_vkVoidFunction device_answer(struct Layer *layer, VkDevice device, const char *wanted) {
{%- if checked.is_some() %}
    if (layer->records) is_foreign_to("vkGetDeviceProcAddr", device);
    if (layer->records) return checking_function(wanted, next_of_device(layer, device, wanted));
{%- endif %}
{%- if !unwrapping.is_empty() %}
    if (layer->wraps) return interposed(wanted, next_of_device(layer, (VkDevice)unwrapped(wanted, (size_t)device), wanted));
{%- endif %}
    if (layer->records) LAYER_HAS("vkDeviceWaitIdle", layer->wait[layer->device_table != *(void **)device]);
    return next_of_device(layer, device, wanted);
}

PFN_vkVoidFunction instance_answer(struct Layer *layer, PFN_vkGetInstanceProcAddr next, VkInstance instance, const char *wanted) {
    if (!instance || !next) return NULL;
    if ({{ rule == "unknown_instance" }} && instance != layer->given_out && !strcmp(wanted, name)) failed(name, true, "a layer got an instance that it did not give out");
{%- if builtin_layers.contains(&BuiltinLayer::Wrapping) %}
    if (layer->wraps) return interposed(wanted, next(layer->instance, wanted));
{%- endif %}
{%- if checked.is_some() %}
    if (layer->records) return checking_function(wanted, next(layer->instance, wanted));
{%- endif %}
    return next({% if builtin_layers.contains(&BuiltinLayer::Wrapping) %}layer->{% endif %}instance, wanted);
}

#define LAYER(n) \
    VkResult layer_instance_##n(void *info, void *allocator, VkInstance *out) { return layer_create_instance(&builtin_layers[n], info, allocator, out); } \
    VkResult layer_device_##n(VkPhysicalDevice physical, void *info, void *allocator, VkDevice *out) { return layer_create_device(&builtin_layers[n], physical, info, allocator, out); } \
    void layer_destroy_##n(VkDevice device, void *allocator) { layer_destroy_device(&builtin_layers[n], device, allocator); } \
    PFN_vkVoidFunction layer_of_device_##n(VkDevice device, const char *wanted) { \
        LAYER_HAS("vkGetDeviceProcAddr", layer_of_device_##n); \
        if (builtin_layers[n].probes) LAYER_HAS("vkDestroyDevice", layer_destroy_##n); \
        return device_answer(&builtin_layers[n], device, wanted); \
    } \
    PFN_vkVoidFunction layer_of_physical_##n(VkInstance instance, const char *wanted) { \
        return instance_answer(&builtin_layers[n], builtin_layers[n].next_of_physical, instance, wanted); \
    } \
    PFN_vkVoidFunction layer_of_instance_##n(VkInstance instance, const char *wanted) { \
        if (builtin_layers[n].records && !instance && !strcmp(wanted, name) && {{ rule == "layer_asks_without_instance" }}) failed(name, true, "the layer asked for it with a null instance"); \
        LAYER_HAS("vkGetInstanceProcAddr", layer_of_instance_##n); LAYER_HAS("vkGetDeviceProcAddr", layer_of_device_##n); \
        LAYER_HAS("vkCreateInstance", layer_instance_##n); LAYER_HAS("vkCreateDevice", layer_device_##n); \
        LAYER_HAS("vk_layerGetPhysicalDeviceProcAddr", layer_of_physical_##n); \
        if (builtin_layers[n].probes) LAYER_HAS("vkGetPhysicalDeviceFeatures", intercepted); \
        return instance_answer(&builtin_layers[n], builtin_layers[n].next, instance, wanted); \
    } \
    void layer_negotiate_##n(VkNegotiateLayerInterface *offer) { \
        offer->loaderLayerInterfaceVersion = 2; \
        offer->pfnGetInstanceProcAddr = builtin_layers[n].look_up = layer_of_instance_##n, offer->pfnGetDeviceProcAddr = layer_of_device_##n; \
        offer->pfnGetPhysicalDeviceProcAddr = layer_of_physical_##n; \
    }
{%- for layer in builtin_layers %}
LAYER({{ loop.index0 }})
{%- endfor %}

void install_layers(void) {
{%- for layer in builtin_layers %}
    install("layer{{ loop.index0 }}", "int vkNegotiateLoaderLayerInterfaceVersion(void *offer) { return target(offer, 0), 0; }\n", (PFN_vkVoidFunction)layer_negotiate_{{ loop.index0 }},
        "{\"file_format_version\": \"1.1.0\", \"layer\": {\"name\": \"{{ layer.name() }}\", \"type\": \"GLOBAL\", \"library_path\": \"%s\","
        " \"api_version\": \"1.4.0\", \"implementation_version\": \"1\", \"description\": \"\"}}");
{%- endfor %}
    put_first(getenv("VK_LAYER_PATH") || count(layers) == {{ builtin_layers.len() }} ? "VK_LAYER_PATH" : "VK_ADD_LAYER_PATH", folder);
}
