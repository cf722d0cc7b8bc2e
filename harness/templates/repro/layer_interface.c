void *library_of(void *address) {
#ifdef _WIN32
    HMODULE module;
    return address && GetModuleHandleExA(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, address, &module) ? module : NULL;
#else
    Dl_info info;
    return address && dladdr(address, &info) ? info.dli_fbase : NULL;
#endif
}

void inspect_layer(void) {
{%- if builtin_layers.contains(&BuiltinLayer::Top) %}
    /* The handles that the layer gave out to the one above it, which are its own if it wraps them. */
    VkInstance instance = builtin_layers[0].instance;
{%- if layer.is_of_device %}
    VkDevice device = builtin_layers[0].last_device;
{%- endif %}
{%- endif %}
    void *library = dlopen({{ layer.library }}, RTLD_LAZY);
    if (!library) finish(2, dlerror());
    typedef void *(*LookUp)(void *, const char *);
    struct { int sType; void *pNext; uint32_t version; LookUp of_instance, of_device, of_physical_device; } offer = {.sType = 1, .version = 2};
    VkResult (*negotiate)(void *);
    if ((*(void **)&negotiate = dlsym(library, {{ layer.functions[0] }}))) negotiate(&offer);
    if (!offer.of_instance) *(void **)&offer.of_instance = dlsym(library, {{ layer.functions[1] }});
    if (!offer.of_device) *(void **)&offer.of_device = dlsym(library, {{ layer.functions[2] }});
{%- if rule == "layer_physical_look_up" && observed == Observed::Pointer %}
    void *answer = offer.of_physical_device ? offer.of_physical_device(instance, name) : NULL;
{%- else if layer.is_of_device %}
    void *answer = offer.of_device(device, name);
{%- else %}
    void *answer = offer.of_instance(instance, name);
    if (offer.of_physical_device) offer.of_physical_device(instance, name);
{%- endif %}

    /* A layer's code may lie in a second library. */
    void *of_layer[] = {*(void **)&negotiate, *(void **)&offer.of_instance, offer.of_instance(instance, "vkGetInstanceProcAddr"), offer.of_instance(instance, "vkCreateInstance")};
    void *loader = library_of(dlsym(RTLD_DEFAULT, "vkGetInstanceProcAddr"));
    bool is_layers = false;
    for (int i = 0; i < 4; i++) is_layers |= answer && library_of(answer) != loader && library_of(answer) == library_of(of_layer[i]);
    printf("%.90s: %s\n", name, is_layers ? "the layer's own code" : answer ? "other code" : "null");
{%- if rule == "layer_physical_look_up" && observed == Observed::Null %}
    if (is_layers && !offer.of_physical_device) finish(1, "FAULT: the layer intercepts it, and has no vk_layerGetPhysicalDeviceProcAddr");
{%- else if rule == "layer_physical_look_up" || rule == "layer_disabled_command" %}
    if (is_layers) finish(1, "FAULT: the interface does not allow this answer");
{%- else if rule == "layer_binds_to_loader" %}
    if (answer && answer == dlsym(RTLD_DEFAULT, name)) finish(1, "FAULT: the layer gives the loader's own function");
{%- else if rule == "layer_own_name" || rule == "layer_device_chain" %}
    if (!is_layers) finish(1, "FAULT: the interface does not allow this answer");
{%- endif %}
}
