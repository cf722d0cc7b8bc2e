VkLayerProperties listed_layers[256];

void describe_version(void) {
    PFN_vkEnumerateInstanceVersion ask = (PFN_vkEnumerateInstanceVersion)vkGetInstanceProcAddr(NULL, "vkEnumerateInstanceVersion");
    if (ask) check(ask(&(uint32_t){0}), "vkEnumerateInstanceVersion");
}

void describe_instance(void) {
{%- if driver.is_none() %}
    check(GET(NULL, vkEnumerateInstanceLayerProperties)(&(uint32_t){256}, listed_layers), "vkEnumerateInstanceLayerProperties");
{%- endif %}
    for (uint32_t i = count(layers) + 1; i--;) {
        check(GET(NULL, vkEnumerateInstanceExtensionProperties)(layers[i], &(uint32_t){0}, NULL), "vkEnumerateInstanceExtensionProperties");
        check(GET(NULL, vkEnumerateInstanceExtensionProperties)(layers[i], &(uint32_t){2048}, listed), "vkEnumerateInstanceExtensionProperties");
    }
}

void describe_devices(void) {
    VkPhysicalDevice all[64];
    for (uint32_t i = 0, n = list_devices(instance, all); i < n; i++) {
{%- if driver.is_none() %}
        check(GET(instance, vkEnumerateDeviceLayerProperties)(all[i], &(uint32_t){256}, listed_layers), "vkEnumerateDeviceLayerProperties");
{%- endif %}
        VkPhysicalDeviceProperties2 properties = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2};
        GET(instance, vkGetPhysicalDeviceProperties)(all[i], &properties.properties);
        list_extensions(all[i]);
        if (requested_version < VK_API_VERSION_1_1 || properties.properties.apiVersion < VK_API_VERSION_1_1) continue;
        GET(instance, vkGetPhysicalDeviceFeatures2)(all[i], &(VkPhysicalDeviceFeatures2){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2});
        GET(instance, vkGetPhysicalDeviceProperties2)(all[i], &properties);
    }
}
