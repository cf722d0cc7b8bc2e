/* What the end of the chain does to test this one duty of the layer. */
unsigned arrivals, arrivals_before, alive_count, gone_count;
uint64_t alive[4096], gone[16];
bool is_failing, has_failed;
void *last_key, *placeholder[64];
PFN_vkVoidFunction of_top_layer;

void breach(const char *by_rule, const char *what) {
    if (is_judged && !strcmp(by_rule, "{{ rule }}")) failed(name, true, what);
}

void check_alive(uint64_t handle) {
    for (unsigned i = 0; i < gone_count; i++)
        if (gone[i] == handle) breach("layer_stale_entry", "the layer passed down a destroyed instance or device");
}

bool may_destroy(const char *command, uint64_t handle, bool is_subject) {
    unsigned i = 0;
    arrivals += is_subject;
    while (i < 4096 && alive[i] != handle) i++;
    if (i < 4096) alive[i] = 0;
    else if (is_subject) breach("layer_destroys_unknown", "the chain below did not make that handle, or had destroyed it already");
    /* The driver keeps it, so that no later object gets its address. */
    if ({{ rule == "layer_stale_entry" }} && (!strcmp(command, "vkDestroyDevice") || !strcmp(command, "vkDestroyInstance"))) return gone[gone_count++ % 16] = handle, false;
    return true;
}

bool arrives_to_fail(void) { return arrivals++ == arrivals_before && is_failing; }
void begin_call(void) { arrivals_before = arrivals, is_failing = {{ rule == "layer_mishandles_error" }} && !has_failed; }

bool must_repeat(VkResult result) {
    bool was_failed = is_failing && arrivals > arrivals_before;
    has_failed |= was_failed, is_failing = false;
    if (result >= 0 && arrivals == arrivals_before) breach("layer_keeps_creation", "it succeeded, and did not arrive beneath the layer");
    if (result >= 0 && was_failed && arrivals == arrivals_before + 1 && {{ !chain_end.is_query }}) breach("layer_mishandles_error", "the call beneath the layer failed, and the layer returned success");
    return was_failed && (result < 0 || {{ chain_end.is_query }});
}

VkResult judge_repeat(VkResult result) {
    if (result < 0) breach("layer_mishandles_error", "it fails again, although the chain below works");
    return result;
}
{%- let functions = chain_end.functions.as_slice() %}
{% include "repro/interposing.c" %}

PFN_vkVoidFunction at_end(void *handle, const char *wanted, PFN_vkVoidFunction next) {
    check_alive((size_t)handle);
    for (const char **hidden = (const char *[]){ {{- chain_end.hidden -}} }; *hidden; hidden++)
        if (!strcmp(*hidden, wanted)) return NULL;
    return interposed(wanted, next);
}
{%- if let Some(above) = chain_end.above %}

{{ above }}

PFN_vkVoidFunction at_top(const char *wanted, PFN_vkVoidFunction answer) {
    return answer && !strcmp(wanted, name) ? (of_top_layer = answer, (PFN_vkVoidFunction)above) : answer;
}
{%- else %}
#define at_top(wanted, answer) answer
{%- endif %}

/* Every link must be used up at the end of the chain, and the place for the new handle must be as the host left it. */
void check_link(const char *command, const void *chain, VkStructureType tag, void *out) {
    const VkLayerInstanceCreateInfo *info = chain;
    while (info && (info->sType != tag || info->function != VK_LAYER_LINK_INFO)) info = info->pNext;
    if (!strcmp(command, name) && ((info && info->u.pLayerInfo) || out != placeholder)) breach("layer_breaks_link", "the link was not advanced, or the place for the handle was changed");
}

/* A checksum of a create info and of what it points to. The program's structures of features have 64 members. */
uint64_t sum_of(uint64_t sum, const void *bytes, size_t size) {
    for (const unsigned char *byte = bytes; bytes && size--; byte++) sum = (sum ^ *byte) * 1099511628211u + 1;
    return sum;
}
uint64_t sum_of_instance(const VkInstanceCreateInfo *info) {
    uint64_t sum = sum_of(sum_of(0, info, sizeof *info), info->pApplicationInfo, sizeof *info->pApplicationInfo);
    return sum_of(sum, info->ppEnabledExtensionNames, info->enabledExtensionCount * sizeof(char *));
}
uint64_t sum_of_device(const VkDeviceCreateInfo *info, const VkBaseInStructure *features) {
    uint64_t sum = sum_of(sum_of(0, info, sizeof *info), info->pQueueCreateInfos, info->queueCreateInfoCount * sizeof *info->pQueueCreateInfos);
    for (; features; features = features->pNext) sum = sum_of(sum, features, sizeof *features + 64 * sizeof(VkBool32));
    return sum_of(sum, info->ppEnabledExtensionNames, info->enabledExtensionCount * sizeof(char *));
}

void judge_at_exit(void) {
    if (!arrivals) breach("layer_keeps_object", "the destruction never arrived beneath the layer");
    if (answers[0] != answers[1]) breach("layer_stale_entry", "with the key of a destroyed object, a look-up gives another answer");
}
