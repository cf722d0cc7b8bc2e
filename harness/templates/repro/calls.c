    if (!pointer) finish(1, "FAULT: the pointer is missing");
{%- if calls.reads("family") || calls.reads("queue_flags") || calls.reads("timestamp_bits") %}
    VkQueueFamilyProperties families[32];
    GET(instance, vkGetPhysicalDeviceQueueFamilyProperties)(physical_device, &(uint32_t){32}, families);
    uint32_t family = graphics_family(instance, physical_device);
    uint32_t queue_flags = families[family].queueFlags, timestamp_bits = families[family].timestampValidBits;
    (void)queue_flags, (void)timestamp_bits;
{%- endif %}
{%- if calls.reads("host_visible_types") %}
    VkPhysicalDeviceMemoryProperties memories;
    GET(instance, vkGetPhysicalDeviceMemoryProperties)(physical_device, &memories);
    uint32_t host_visible_types = 0, visible = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    for (uint32_t i = 0; i < memories.memoryTypeCount; i++)
        if ((memories.memoryTypes[i].propertyFlags & visible) == visible) host_visible_types |= 1u << i;
{%- endif %}
{%- if calls.reads("scratch") %}
    size_t scratch = ((size_t)calloc(2, 65536) + 65535) & ~(size_t)65535;
    (void)scratch;
{%- endif %}
{%- if calls.reads("messenger_callback") %}
    size_t messenger_callback = (size_t)ignore_message;
{%- endif %}
{%- if calls.reads("report_callback") %}
    size_t report_callback = (size_t)ignore_message;
{%- endif %}
{%- if recorder.is_some() %}
{% include "repro/children.c" %}
    VkSurfaceKHR own_surface;
    VkHeadlessSurfaceCreateInfoEXT headless = {.sType = VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
    check(GET(instance, vkCreateHeadlessSurfaceEXT)(instance, &headless, NULL, &own_surface), "vkCreateHeadlessSurfaceEXT");
    GET(instance, vkGetPhysicalDeviceSurfaceSupportKHR)(physical_device, 0, own_surface, &(VkBool32){0});
    uint64_t surface = (uint64_t)own_surface;
    (void)surface;
    arrived_with = NULL;
{%- endif %}
{%- for line in calls.lines %}
    {{ line }}
{%- endfor %}
{%- if let Some(recorder) = recorder %}
    if (arrived_with != &objects[{{ recorder.kind }}]) finish(1, "FAULT: the call did not arrive at the driver's function with the driver's handle");
{%- endif %}
