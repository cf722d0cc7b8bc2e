/* Each handle that the chain below the recording layer has made, with the dispatch pointer that it must have. */
struct { const void *handle, *table; } known[4096];
size_t known_count;

void note(const void *handle, const void *parent) {
    if (handle && known_count < 4096) known[known_count].handle = handle, known[known_count++].table = *(void *const *)parent;
}

/* A call with a foreign handle goes no further. */
bool is_foreign_to(const char *command, const void *handle) {
    size_t i = known_count;
    while (i && known[i - 1].handle != handle) i--;
    if (!handle || !is_judged || strcmp(command, {{ checked.command }})) return handle && !i;
    if (!i) printf("%s: ", command), failed(name, {{ rule == "layer_foreign_handle" }}, "the layer passed down a handle that the chain below did not make");
    if (*(void *const *)handle != known[i - 1].table && {{ rule == "layer_dispatch_pointer" }})
        printf("%s: ", command), failed(name, true, "the layer passed down a handle without the right dispatch pointer");
    return false;
}

PFN_vkEnumeratePhysicalDevices next_list;
PFN_vkEnumeratePhysicalDeviceGroups next_groups;
PFN_vkGetDeviceQueue next_queue;
PFN_vkGetDeviceQueue2 next_queue2;
PFN_vkAllocateCommandBuffers next_allocate;
PFN_vkFreeCommandBuffers next_free;

VkResult VKAPI_CALL noting_list(VkInstance instance, uint32_t *n, VkPhysicalDevice *all) {
    VkResult result = next_list(instance, n, all);
    for (uint32_t i = 0; all && result >= 0 && i < *n; i++) note(all[i], instance);
    return result;
}

VkResult VKAPI_CALL noting_groups(VkInstance instance, uint32_t *n, VkPhysicalDeviceGroupProperties *all) {
    VkResult result = next_groups(instance, n, all);
    for (uint32_t i = 0; all && result >= 0 && i < *n; i++)
        for (uint32_t j = 0; j < all[i].physicalDeviceCount; j++) note(all[i].physicalDevices[j], instance);
    return result;
}

void VKAPI_CALL noting_queue(VkDevice device, uint32_t family, uint32_t index, VkQueue *out) { next_queue(device, family, index, out), note(*out, device); }
void VKAPI_CALL noting_queue2(VkDevice device, const VkDeviceQueueInfo2 *info, VkQueue *out) { next_queue2(device, info, out), note(*out, device); }

VkResult VKAPI_CALL noting_allocate(VkDevice device, const VkCommandBufferAllocateInfo *info, VkCommandBuffer *all) {
    VkResult result = next_allocate(device, info, all);
    for (uint32_t i = 0; result >= 0 && i < info->commandBufferCount; i++) note(all[i], device);
    return result;
}

void VKAPI_CALL noting_free(VkDevice device, VkCommandPool pool, uint32_t n, const VkCommandBuffer *all) {
    for (size_t i = 0; i < n * known_count; i++)
        if (known[i / n].handle == all[i % n]) known[i / n].handle = NULL;
    next_free(device, pool, n, all);
}
{%- for function in checked.functions %}

PFN_vkVoidFunction next_{{ function.command }};
{{ function.source }}
{%- endfor %}

/* The first answer is kept, since an old loader's next look-up may later lead up. */
PFN_vkVoidFunction checking_function(const char *wanted, PFN_vkVoidFunction next) {
    struct { const char *command; void *next; PFN_vkVoidFunction check; } all[] = {
        {"vkEnumeratePhysicalDevices", &next_list, (PFN_vkVoidFunction)noting_list},
        {"vkEnumeratePhysicalDeviceGroups", &next_groups, (PFN_vkVoidFunction)noting_groups},
        {"vkGetDeviceQueue", &next_queue, (PFN_vkVoidFunction)noting_queue},
        {"vkGetDeviceQueue2", &next_queue2, (PFN_vkVoidFunction)noting_queue2},
        {"vkAllocateCommandBuffers", &next_allocate, (PFN_vkVoidFunction)noting_allocate},
        {"vkFreeCommandBuffers", &next_free, (PFN_vkVoidFunction)noting_free},
{%- for function in checked.functions %}{% for alias in function.aliases %}
        { {{- alias }}, &next_{{ function.command }}, (PFN_vkVoidFunction)check_{{ function.command -}} },
{%- endfor %}{% endfor %}
    };
    for (size_t i = 0; next && i < sizeof all / sizeof *all; i++) {
        if (strcmp(all[i].command, wanted)) continue;
        if (!*(PFN_vkVoidFunction *)all[i].next) *(PFN_vkVoidFunction *)all[i].next = next;
        next = all[i].check;
    }
    return next;
}
