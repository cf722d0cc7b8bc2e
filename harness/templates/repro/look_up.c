/*
{% for line in comment %}{{ line }}
{% endfor %} */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

#define GET(instance, command) ((PFN_##command)needed(vkGetInstanceProcAddr(instance, #command), #command))

static void finish(int status, const char *message) { puts(message), fflush(stdout), _Exit(status); }
{%- if let Some(instance) = instance %}
static PFN_vkVoidFunction needed(PFN_vkVoidFunction function, const char *command) {
    if (!function) printf("%s: ", command), finish(2, "there is no pointer");
    return function;
}
{%- endif %}

int main(void) {
    const char *name = {{ name }};
{%- if let Some(instance) = instance %}
    const char *layers[] = { {{- layers -}} }, *instance_extensions[] = { {{- instance.extensions -}} };
    VkInstanceCreateInfo instance_info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .flags = {{ instance.flags }},
{%- if let Some(version) = instance.version %}
        .pApplicationInfo = &(VkApplicationInfo){.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = {{ version }}},
{%- endif %}
        .enabledLayerCount = sizeof layers / sizeof *layers - 1, .ppEnabledLayerNames = layers,
        .enabledExtensionCount = sizeof instance_extensions / sizeof *instance_extensions - 1, .ppEnabledExtensionNames = instance_extensions,
    };
    VkInstance instance;
    if (GET(NULL, vkCreateInstance)(&instance_info, NULL, &instance)) finish(2, "vkCreateInstance failed.");
{%- endif %}
{%- if device.is_some() || providers.is_some() %}

    VkPhysicalDevice all[64];
    uint32_t n = 64;
    if (GET(instance, vkEnumeratePhysicalDevices)(instance, &n, all) < 0 || !n) finish(2, "There is no physical device.");
{%- endif %}
{%- if let Some(providers) = providers %}
    static VkExtensionProperties listed[2048];
    int is_listed = 0;
    for (uint32_t i = 0, count = 2048; i < n; i++, count = 2048) {
        if (GET(instance, vkEnumerateDeviceExtensionProperties)(all[i], NULL, &count, listed) < 0) finish(2, "The extensions cannot be listed.");
        while (count--) is_listed |= {{ providers }};
    }
    if ({% if is_wrong_if_null %}!{% endif %}is_listed) finish(0, "The rule does not apply to the extensions that these devices list.");
{%- endif %}
{%- if let Some(device) = device %}
    VkPhysicalDeviceProperties properties;
    do GET(instance, vkGetPhysicalDeviceProperties)(all[--n], &properties);
    while (n && (properties.vendorID != {{ "{:#x}"|format(device.vendor_id) }} || properties.deviceID != {{ "{:#x}"|format(device.device_id) }}));
    /* The first queue family with graphics, or else with compute. */
    VkQueueFamilyProperties families[32];
    uint32_t family = 0, family_count = 32;
    GET(instance, vkGetPhysicalDeviceQueueFamilyProperties)(all[n], &family_count, families);
    for (VkQueueFlags flag = VK_QUEUE_COMPUTE_BIT; flag >= VK_QUEUE_GRAPHICS_BIT; flag--)
        for (uint32_t i = family_count; i--;) family = families[i].queueFlags & flag ? i : family;

    const char *device_extensions[] = { {{- device.extensions -}} };
    VkDeviceQueueCreateInfo queue = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueFamilyIndex = family, .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo device_info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue,
{%- if let Some(feature) = device.feature %}
        .pNext = &(struct { VkStructureType sType; void *pNext; VkBool32 members[64]; }){ {{- feature -}} },
{%- endif %}
        .enabledExtensionCount = sizeof device_extensions / sizeof *device_extensions - 1, .ppEnabledExtensionNames = device_extensions,
    };
    VkDevice device;
    if (GET(instance, vkCreateDevice)(all[n], &device_info, NULL, &device)) finish(2, "vkCreateDevice failed.");
{%- endif %}

    PFN_vkVoidFunction pointer = {{ look_up }};
    printf("%.90s: %s\n", name, pointer ? "pointer" : "null");
    if (pointer {% if is_wrong_if_null %}=={% else %}!={% endif %} NULL) finish(1, "FAULT: the specification does not allow this answer");
    finish(0, "The fault is not there.");
}
