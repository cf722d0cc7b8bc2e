/* The variables that recipes start with. */
uint32_t family, queue_flags, timestamp_bits, queue_index, queue_creation_flags, plain_types, host_visible_types;
size_t scratch, messenger_callback, report_callback;
VkDeviceQueueCreateInfo queue_infos[32];
uint32_t queue_info_count;

VkBool32 VKAPI_CALL ignore_message(void) { return VK_FALSE; }

/* Sets the variables for the device's queue with this number. Past the last one it is false, and they are the first's again. */
bool use_queue(uint32_t number) {
    uint32_t i = 0;
    while (i < queue_info_count && number >= queue_infos[i].queueCount) number -= queue_infos[i++].queueCount;
    if (i == queue_info_count) return !use_queue(0);
    family = queue_infos[i].queueFamilyIndex, queue_index = number, queue_creation_flags = queue_infos[i].flags;
    queue_flags = families[family].queueFlags, timestamp_bits = families[family].timestampValidBits;
    return true;
}

void prepare_calls(bool every_queue, VkFlags flags) {
    queue_info_count = choose_queues(instance, physical_device, every_queue, flags, queue_infos);
    use_queue(0);
    scratch = ((size_t)calloc(2, 65536) + 65535) & ~(size_t)65535;
    messenger_callback = report_callback = (size_t)ignore_message;
{%- if body.values.needs_memory_types %}
    VkPhysicalDeviceMemoryProperties memory;
    GET(instance, vkGetPhysicalDeviceMemoryProperties)(physical_device, &memory);
    uint32_t visible = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    for (uint32_t i = 0; i < memory.memoryTypeCount; i++) {
        /* Any other kind of memory needs a feature, or a special use. */
        if (memory.memoryTypes[i].propertyFlags > 0xf || memory.memoryHeaps[memory.memoryTypes[i].heapIndex].flags > 3) continue;
        plain_types |= 1u << i;
        if ((memory.memoryTypes[i].propertyFlags & visible) == visible) host_visible_types |= 1u << i;
    }
{%- endif %}
}

uint32_t first_bit(uint32_t bits) {
    if (!bits) finish(2, "No memory type fits.");
    uint32_t bit = 0;
    while (!(bits >> bit & 1)) bit++;
    return bit;
}

/* The errors that the specification lists for the command end with a zero. */
void judge_result(VkResult result, bool is_listed_fault, const int *errors) {
    if (result >= VK_SUCCESS) return;
    while (*errors && *errors != result) errors++;
    printf("It returned %d.\n", result);
    failed(name, is_listed_fault == (*errors != 0), "the call failed");
}

/* The success codes that it lists beside VK_SUCCESS end with a zero. */
void judge_success(VkResult result, const int *successes) {
    check(result, name);
    while (*successes && *successes != result) successes++;
    if (*successes == result) return;
    printf("It returned %d.\n", result);
    failed(name, true, "the result is none of its success codes");
}

/* Fills outputs so that a write shows. A tag of -1 means that they have no sType. */
void blank(void *items, size_t number, size_t size, int tag) {
    memset(items, 0xcd, number * size);
    for (size_t i = 0; tag >= 0 && i < number; i++)
        memcpy(memset((char *)items + i * size, 0, sizeof(VkBaseOutStructure)), &tag, sizeof tag);
}

size_t count_blank(const void *items, size_t number, size_t size, int tag) {
    void *model = malloc(size);
    size_t found = 0;
    blank(model, 1, size, tag);
    while (number--) found += !memcmp((const char *)items + number * size, model, size);
    free(model);
    return found;
}

/* A checksum of the members that two sound calls have in common. */
uint64_t checksum;

void mix(const void *bytes, size_t size) {
    for (const unsigned char *byte = bytes; size--; byte++) checksum = (checksum ^ *byte) * 1099511628211u + 1;
}

/* Round 2 goes through another pointer to the same command, and round 1 must give the same. */
void compare(int round) {
    static uint64_t kept[64];
    static unsigned stored, compared;
    if (round == 2) kept[stored++ % 64] = checksum;
    else if (kept[compared++ % 64] != checksum) finish(1, "FAULT: two pointers to one command disagree");
    checksum = 0;
}
