    printf("%.90s, at interface %u\n", name, interface);
{%- if rule == "driver_negotiation" %}
{%- if let Some((_, offered)) = driver %}
    if (interface > {{ offered }}) finish(1, "FAULT: it answered with a higher version than it was offered");
{%- endif %}
{%- else if rule == "driver_interface_too_old" %}
    if (interface < 5) finish(1, "FAULT: it does not support interface 5");
{%- else if rule == "driver_interface_function" %}
    const char *functions[] = {"vk_icdNegotiateLoaderICDInterfaceVersion", "vk_icdGetPhysicalDeviceProcAddr"};
    for (int i = 0; i < 2; i++)
        if (interface >= 7 && dlsym(library, functions[i]) && !vkGetInstanceProcAddr(NULL, functions[i])) finish(1, "FAULT: it does not resolve a function of the interface");
{%- else if rule == "driver_refuses_version" %}
    for (uint32_t minor = 0; minor < 100; minor += minor < 9 ? 1 : 90) {
        VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_MAKE_API_VERSION(0, 1, minor, 0)};
        VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
        VkInstance another;
        if (GET(NULL, vkCreateInstance)(&info, NULL, &another) == VK_ERROR_INCOMPATIBLE_DRIVER) finish(1, "FAULT: it refused an apiVersion");
    }
{%- else if rule == "driver_loader_magic" %}
{% include "repro/children.c" %}
    void *object = {% if command == "vkCreateInstance" %}instance{% else if command == "vkCreateDevice" %}device{% else if command == "vkGetDeviceQueue" %}queue{% else if command == "vkAllocateCommandBuffers" %}commands{% else %}physical_device{% endif %};
    if ((*(uintptr_t *)object & 0xffffffff) != 0x01CDC0DE) finish(1, "FAULT: the object does not begin with ICD_LOADER_MAGIC");
    OF_DEVICE(vkDestroyCommandPool)(device, pool, NULL);
{%- else %}
    PFN_vkGetInstanceProcAddr of_physical_device;
    *(void **)&of_physical_device = dlsym(library, "vk_icdGetPhysicalDeviceProcAddr");
    if (!of_physical_device) of_physical_device = (PFN_vkGetInstanceProcAddr)vkGetInstanceProcAddr(NULL, "vk_icdGetPhysicalDeviceProcAddr");
{%- if rule == "driver_without_physical_look_up" %}
    if (!of_physical_device) finish(1, "FAULT: there is no vk_icdGetPhysicalDeviceProcAddr");
{%- else %}
    if (of_physical_device && {% if rule == "driver_physical_look_up_lacks" %}!{% endif %}of_physical_device(instance, name))
        finish(1, "FAULT: the interface does not allow this answer of vk_icdGetPhysicalDeviceProcAddr");
{%- endif %}
{%- endif %}
