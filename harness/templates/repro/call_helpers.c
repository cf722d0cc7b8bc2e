{% for definition in calls.definitions -%}
{{ definition }}

{% endfor -%}
{% if recorder.is_none() -%}
/* These are not static, since a program may have no use for some. */
PFN_vkVoidFunction needed(PFN_vkVoidFunction function) {
    if (!function) finish(2, "A command that the call needs is missing.");
    return function;
}

void must_succeed(VkResult result, const char *what) {
    if (result < 0) printf("%s returned %d\n", what, result), finish(1, "FAULT: the call failed");
}

/* Fills outputs so that a write shows. A tag of -1 means that they have no sType. */
void blank(void *items, size_t number, size_t size, int tag) {
    memset(items, 0xcd, number * size);
    for (size_t i = 0; tag >= 0 && i < number; i++)
        memcpy(memset((char *)items + i * size, 0, sizeof(VkBaseOutStructure)), &tag, sizeof tag);
}

bool is_blank(const void *item, size_t size, int tag) {
    for (size_t i = tag < 0 ? 0 : sizeof(VkBaseOutStructure); i < size; i++)
        if (((const unsigned char *)item)[i] != 0xcd) return false;
    return true;
}

/* Round 2 goes through another pointer to the same command, and round 1 must give the same. */
void compare(int round, int slot, const void *output, size_t size) {
    static void *kept[2];
    if (round == 2) memcpy(kept[slot] = malloc(size + 1), output, size);
    else if (memcmp(kept[slot], output, size)) finish(1, "FAULT: two pointers to one command disagree");
}

uint32_t first_bit(uint32_t bits) {
    uint32_t bit = 0;
    while (bit < 31 && !(bits >> bit & 1)) bit++;
    return bit;
}

VkBool32 VKAPI_CALL ignore_message(void) { return VK_FALSE; }
{%- endif %}
