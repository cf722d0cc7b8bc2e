void *library;
uint32_t interface = 1;

void *interface_function(const char *function) {
    void *address = dlsym(library, function);
    if (!address) *(PFN_vkVoidFunction *)&address = vkGetInstanceProcAddr(NULL, function);
    return address;
}

void load_driver(const char *path) {
{%- if observed.is_death() && (rule == "driver_negotiation" || rule == "setup_died" || rule == "lookup_died") %}
    status_on_death = 1;
{%- endif %}
    if (!(library = dlopen(path, RTLD_LAZY))) finish(2, dlerror());
    *(void **)&vkGetInstanceProcAddr = dlsym(library, "vk_icdGetInstanceProcAddr");
    if (!vkGetInstanceProcAddr) finish(2, "That library is no driver.");
    VkResult (*negotiate)(uint32_t *);
    if (!(*(void **)&negotiate = interface_function("vk_icdNegotiateLoaderICDInterfaceVersion"))) return;
    interface = {{ offered }};
    VkResult result = negotiate(&interface);
    printf("Offered interface {{ offered }}, it returned %d and answered %u.\n", result, interface);
{%- if rule == "driver_negotiation" %}
    if ({{ *offered < 7 }} && result == VK_ERROR_INCOMPATIBLE_DRIVER) finish(0, "A driver may refuse an old interface.");
    if (result != VK_SUCCESS) finish({% if observed == Observed::Error %}1{% else %}2{% endif %}, "FAULT: the negotiation failed");
    if (interface > {{ offered }}) finish({% if observed == Observed::WrongOutput %}1{% else %}2{% endif %}, "FAULT: it answered with a higher version than it was offered");
{%- else %}
    if (result != VK_SUCCESS) finish(2, "The negotiation failed.");
{%- endif %}
}

/* A loader keeps its dispatch table in the first word of a device, a queue and a command buffer. */
void overwrite_first_word(void *object) {
    if (object && (uint32_t)*(uintptr_t *)object == 0x01CDC0DE) *(uintptr_t *)object = 0x0bad7ab0;
}

/* A driver that recycles an object must set its magic again. */
void check_magic(const char *maker, void *object, bool overwrites) {
    bool has_magic = (uint32_t)*(uintptr_t *)object == 0x01CDC0DE;
    if (!has_magic && is_judged && {{ rule == "driver_loader_magic" }} && !strcmp(maker, name)) finish(1, "FAULT: the object does not begin with ICD_LOADER_MAGIC");
    if (overwrites) overwrite_first_word(object);
}

void inspect_driver(void) {
{%- if rule == "driver_interface_too_old" %}
    if (interface < 5) finish(1, "FAULT: it does not support interface 5");
{%- else if rule == "driver_interface_function" %}
    const char *functions[] = {"vk_icdNegotiateLoaderICDInterfaceVersion", "vk_icdGetPhysicalDeviceProcAddr"};
    for (int i = 0; i < 2; i++)
        if (interface >= 7 && dlsym(library, functions[i]) && !vkGetInstanceProcAddr(NULL, functions[i])) finish(1, "FAULT: it does not resolve a function of the interface");
{%- else if rule == "driver_without_physical_look_up" %}
    if (!interface_function("vk_icdGetPhysicalDeviceProcAddr")) finish(1, "FAULT: there is no vk_icdGetPhysicalDeviceProcAddr");
{%- else if rule == "driver_physical_look_up_lacks" || rule == "driver_physical_look_up_leaks" %}
    PFN_vkGetInstanceProcAddr of_physical_device;
    if (!(*(void **)&of_physical_device = interface_function("vk_icdGetPhysicalDeviceProcAddr"))) return;
    pointer = of_physical_device(instance, name);
    if ({{ !observed.is_death() }} && {% if observed == Observed::Null %}!{% endif %}pointer) finish(1, "FAULT: the interface does not allow this answer of vk_icdGetPhysicalDeviceProcAddr");
{%- else %}
    if (!device) return;
    create_children();
    check_magic("vkCreateInstance", instance, false), check_magic("vkEnumeratePhysicalDevices", physical_device, false);
    check_magic("vkCreateDevice", device, true), check_magic("vkGetDeviceQueue", queue, true);
    check_magic("vkAllocateCommandBuffers", commands, true);
    OF_DEVICE(vkFreeCommandBuffers)(device, pool, 1, &commands);
    allocate_commands();
    check_magic("vkAllocateCommandBuffers", commands, true);
    OF_DEVICE(vkDestroyCommandPool)(device, pool, NULL);
{%- endif %}
}
