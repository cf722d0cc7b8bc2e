/* A wrapper holds the dispatch pointer, then zeroes, and last the handle beneath the layer. */
struct Wrapper { void *table, *zeroes[62], *inner; } wrappers[256];
int wrapper_count;

void wrap(void **place, size_t parent) {
    int i = 0;
    while (i < wrapper_count && wrappers[i].inner != *place) i++;
    wrapper_count += i == wrapper_count && i < 255;
    wrappers[i].table = *(void **)*place = *(void **)parent, wrappers[i].inner = *place, *place = &wrappers[i];
}

size_t unwrapped(const char *command, size_t given) {
    for (int i = 0; i < wrapper_count; i++)
        if (given == (size_t)&wrappers[i]) return (size_t)wrappers[i].inner;
    if (given && {{ rule == "unknown_instance" || rule == "unknown_handle" }} && !strncmp(command, name, strlen(command))) failed(name, true, "a layer got a handle that it did not give out");
    return given;
}

/* The structures of names and tags begin alike, and none is longer than this one. */
void *with_unwrapped_object(const char *command, const VkDebugUtilsObjectNameInfoEXT *given) {
    static VkDebugUtilsObjectTagInfoEXT copy;
    memcpy(&copy, given, strstr(command, "Tag") ? sizeof copy : sizeof *given);
    /* A wrong instance and any other wrong handle are two faults, and only the finding's counts. */
    if ((copy.objectType == VK_OBJECT_TYPE_INSTANCE) != {{ rule == "unknown_instance" }}) command = "another fault";
    if (copy.objectType <= VK_OBJECT_TYPE_QUEUE || copy.objectType == VK_OBJECT_TYPE_COMMAND_BUFFER) copy.objectHandle = unwrapped(command, (size_t)copy.objectHandle);
    return &copy;
}
{%- let functions = unwrapping %}
{% include "repro/interposing.c" %}
