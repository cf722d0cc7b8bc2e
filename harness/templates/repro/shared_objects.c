uint64_t surface, messenger, callback;

VkBool32 VKAPI_CALL on_message(void) { return VK_FALSE; }

void create_shared_objects(void) {
    if (is_enabled("VK_EXT_headless_surface")) {
        VkHeadlessSurfaceCreateInfoEXT info = {.sType = VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
        check(GET(instance, vkCreateHeadlessSurfaceEXT)(instance, &info, NULL, (void *)&surface), "vkCreateHeadlessSurfaceEXT");
    }
    if (is_enabled("VK_EXT_debug_utils")) {
        VkDebugUtilsMessengerCreateInfoEXT info = {
            .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
            .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
            .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_PERFORMANCE_BIT_EXT,
            .pfnUserCallback = (PFN_vkDebugUtilsMessengerCallbackEXT)(PFN_vkVoidFunction)on_message,
        };
        check(GET(instance, vkCreateDebugUtilsMessengerEXT)(instance, &info, NULL, (void *)&messenger), "vkCreateDebugUtilsMessengerEXT");
    }
    if (is_enabled("VK_EXT_debug_report")) {
        VkDebugReportCallbackCreateInfoEXT info = {
            .sType = VK_STRUCTURE_TYPE_DEBUG_REPORT_CALLBACK_CREATE_INFO_EXT,
            .pfnCallback = (PFN_vkDebugReportCallbackEXT)(PFN_vkVoidFunction)on_message,
        };
        check(GET(instance, vkCreateDebugReportCallbackEXT)(instance, &info, NULL, (void *)&callback), "vkCreateDebugReportCallbackEXT");
    }
}

void ask_surface_support(VkPhysicalDevice physical) {
    if (surface) check(GET(instance, vkGetPhysicalDeviceSurfaceSupportKHR)(physical, 0, (VkSurfaceKHR)surface, &(VkBool32){0}), "vkGetPhysicalDeviceSurfaceSupportKHR");
}

/* They are made before the devices are enumerated. */
void use_early_objects(void) {
    VkPhysicalDevice all[64];
    create_shared_objects();
    uint32_t n = list_devices(instance, all);
    for (uint32_t i = 0; i < n; i++) ask_surface_support(all[i]);
    if (messenger) GET(instance, vkDestroyDebugUtilsMessengerEXT)(instance, (VkDebugUtilsMessengerEXT)messenger, NULL);
    if (callback) GET(instance, vkDestroyDebugReportCallbackEXT)(instance, (VkDebugReportCallbackEXT)callback, NULL);
    if (surface) GET(instance, vkDestroySurfaceKHR)(instance, (VkSurfaceKHR)surface, NULL);
    for (uint32_t i = 0; i < n && is_enabled("VK_GOOGLE_surfaceless_query"); i++)
        check(GET(instance, vkGetPhysicalDeviceSurfaceFormatsKHR)(all[i], VK_NULL_HANDLE, &(uint32_t){0}, NULL), "vkGetPhysicalDeviceSurfaceFormatsKHR");
}
