    void *library = dlopen({{ layer.library }}, RTLD_LAZY);
    if (!library) finish(2, dlerror());
    typedef void *(*LookUp)(void *, const char *);
    struct { int sType; void *pNext; uint32_t version; LookUp of_instance, of_device, of_physical_device; } offer = {.sType = 1, .version = 2};
    VkResult (*negotiate)(void *);
    void *own_code = *(void **)&negotiate = dlsym(library, {{ layer.functions[0] }});
    if (negotiate) negotiate(&offer);
    else own_code = dlsym(library, {{ layer.functions[1] }});
    if (!offer.of_instance) *(void **)&offer.of_instance = dlsym(library, {{ layer.functions[1] }});
    if (!offer.of_device) *(void **)&offer.of_device = dlsym(library, {{ layer.functions[2] }});
{%- if rule == "layer_physical_look_up" && wrong_answer == Some("pointer != NULL") %}
    void *pointer = offer.of_physical_device ? offer.of_physical_device(instance, name) : NULL;
{%- else if layer.is_of_device %}
    void *pointer = offer.of_device(device, name);
{%- else %}
    void *pointer = offer.of_instance(instance, name);
{%- endif %}
    Dl_info of_layer, of_pointer;
    bool is_own = pointer && dladdr(own_code, &of_layer) && dladdr(pointer, &of_pointer) && of_layer.dli_fbase == of_pointer.dli_fbase;
    printf("%.90s: %s\n", name, is_own ? "the layer's own code" : pointer ? "other code" : "null");
{%- if rule == "layer_physical_look_up" && wrong_answer == Some("pointer == NULL") %}
    if (is_own && !offer.of_physical_device) finish(1, "FAULT: the layer intercepts it, and has no vk_layerGetPhysicalDeviceProcAddr");
{%- else %}
    if ({% if rule != "layer_physical_look_up" && rule != "layer_disabled_command" %}!{% endif %}is_own) finish(1, "FAULT: the interface does not allow this answer");
{%- endif %}
