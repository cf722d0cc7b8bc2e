/*
{% for line in comment %}{{ line }}
{% endfor %} */
#define _POSIX_C_SOURCE 200809L
{%- if driver.is_some() %}
#define VK_NO_PROTOTYPES
#include <dlfcn.h>
{%- endif %}
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>
{%- if may_die %}
#include <signal.h>
#ifndef _WIN32
#include <unistd.h>
#endif
{%- endif %}

#define GET(instance, command) ((PFN_##command)vkGetInstanceProcAddr(instance, #command))
{%- if driver.is_some() %}

static PFN_vkGetInstanceProcAddr vkGetInstanceProcAddr;
{%- endif %}

static void finish(int status, const char *message) {
    puts(message);
    fflush(stdout);
    _Exit(status);
}
{%- if may_die %}

static void died(int signal_number) {
    (void)signal_number;
    _Exit(1);
}

static void exited(void) { finish(1, "FAULT: the stack ended the process"); }
{%- endif %}
{%- if has_instance %}

static uint32_t count(const char *const *names) {
    uint32_t n = 0;
    while (names[n]) n++;
    return n;
}

static void check(VkResult result, const char *what) {
    if (result >= VK_SUCCESS) return;
    printf("%s returned %d\n", what, result);
    finish(2, "The configuration cannot be created here.");
}

static VkInstance create_instance(bool has_application, uint32_t api_version, const char *const *extensions) {
    const char *layers[] = { {{- layers -}} };
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = api_version};
    VkInstanceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pApplicationInfo = has_application ? &application : NULL,
        .enabledLayerCount = count(layers),
        .ppEnabledLayerNames = layers,
        .enabledExtensionCount = count(extensions),
        .ppEnabledExtensionNames = extensions,
    };
    for (; *extensions; extensions++)
        if (!strcmp(*extensions, "VK_KHR_portability_enumeration")) info.flags = VK_INSTANCE_CREATE_ENUMERATE_PORTABILITY_BIT_KHR;
    VkInstance instance;
    check(GET(NULL, vkCreateInstance)(&info, NULL, &instance), "vkCreateInstance");
    return instance;
}
{%- endif %}
{%- if finds_device %}

/* The device with these IDs, or else the first. */
static VkPhysicalDevice find_device(VkInstance instance, uint32_t vendor, uint32_t model) {
    VkPhysicalDevice all[64];
    uint32_t n = 64;
    check(GET(instance, vkEnumeratePhysicalDevices)(instance, &n, all), "vkEnumeratePhysicalDevices");
    if (n == 0) finish(2, "There is no device.");
    for (uint32_t i = 0; i < n; i++) {
        VkPhysicalDeviceProperties properties;
        GET(instance, vkGetPhysicalDeviceProperties)(all[i], &properties);
        if (properties.vendorID == vendor && properties.deviceID == model) return all[i];
    }
    return all[0];
}
{%- endif %}
{%- if has_device %}

static uint32_t graphics_family(VkInstance instance, VkPhysicalDevice physical) {
    VkQueueFamilyProperties families[32];
    uint32_t n = 32;
    GET(instance, vkGetPhysicalDeviceQueueFamilyProperties)(physical, &n, families);
    for (uint32_t i = 0; i < n; i++)
        if (families[i].queueFlags & VK_QUEUE_GRAPHICS_BIT) return i;
    return 0;
}

static VkDevice create_device(VkInstance instance, VkPhysicalDevice physical, const int *feature_types, const char *const *extensions) {
    /* Each feature is the first member of its structure. */
    struct { VkStructureType sType; void *pNext; VkBool32 members[3]; } features[4] = {0}, *chain = NULL;
    for (int i = 0; feature_types[i]; i++) {
        features[i].sType = (VkStructureType)feature_types[i];
        features[i].pNext = chain;
        features[i].members[0] = VK_TRUE;
        chain = &features[i];
    }
    float priority = 1;
    VkDeviceQueueCreateInfo queue = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
        .queueFamilyIndex = graphics_family(instance, physical),
        .queueCount = 1,
        .pQueuePriorities = &priority,
    };
    VkDeviceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = chain,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue,
        .enabledExtensionCount = count(extensions),
        .ppEnabledExtensionNames = extensions,
    };
    VkDevice device;
    check(GET(instance, vkCreateDevice)(physical, &info, NULL, &device), "vkCreateDevice");
    return device;
}
{%- endif %}
{%- if availability.is_some() %}

static bool any_device_has(VkInstance instance, const char *const *extensions) {
    static VkExtensionProperties listed[2048];
    VkPhysicalDevice all[64];
    uint32_t devices = 64;
    check(GET(instance, vkEnumeratePhysicalDevices)(instance, &devices, all), "vkEnumeratePhysicalDevices");
    for (uint32_t i = 0; i < devices; i++) {
        uint32_t n = 2048;
        check(GET(instance, vkEnumerateDeviceExtensionProperties)(all[i], NULL, &n, listed), "vkEnumerateDeviceExtensionProperties");
        while (n--)
            for (const char *const *wanted = extensions; *wanted; wanted++)
                if (!strcmp(listed[n].extensionName, *wanted)) return true;
    }
    return false;
}
{%- endif %}
{%- if checks_memory %}

static bool is_code(PFN_vkVoidFunction pointer) {
    FILE *maps = fopen("/proc/self/maps", "r");
    if (!maps) finish(2, "This check needs /proc/self/maps.");
    unsigned long long start, end, address = (uintptr_t)pointer;
    char access[5];
    while (fscanf(maps, "%llx-%llx %4s%*[^\n]", &start, &end, access) == 3)
        if (start <= address && address < end) return access[2] == 'x';
    return false;
}
{%- endif %}
{% if let Some(driver) = driver %}
int main(int argc, char **argv) {
    void *library = dlopen(argc > 1 ? argv[1] : {{ driver }}, RTLD_NOW);
    if (!library) finish(2, dlerror());
    *(void **)&vkGetInstanceProcAddr = dlsym(library, "vk_icdGetInstanceProcAddr");
    if (!vkGetInstanceProcAddr) finish(2, "That library is no driver.");
    VkResult (*negotiate)(uint32_t *);
    *(void **)&negotiate = dlsym(library, "vk_icdNegotiateLoaderICDInterfaceVersion");
    if (negotiate) negotiate(&(uint32_t){7});
{%- else %}
int main(void) {
{%- endif %}
    const char *name = {{ name }};
{%- if may_die %}
    puts("If no further line follows, the stack crashed or hung.");
    fflush(stdout);
    atexit(exited);
    signal(SIGSEGV, died), signal(SIGABRT, died), signal(SIGILL, died), signal(SIGFPE, died);
#ifndef _WIN32
    signal(SIGBUS, died), signal(SIGTRAP, died), signal(SIGALRM, died), alarm({{ patience }});
#endif
{%- endif %}
{%- for line in creation %}
    {{ line }}
{%- endfor %}
{%- if finds_device && !has_device %}
    find_device(instance, 0, 0);
{%- endif %}
{%- if let Some((extensions, is_required)) = availability %}
    if ({% if is_required %}!{% endif %}any_device_has(instance, (const char *[]){ {{- extensions -}} }))
        finish(0, "The rule does not apply to the extensions that these devices list.");
{%- endif %}

    PFN_vkVoidFunction pointer = {{ look_up }};
    printf("%.90s: %s\n", name, pointer ? "pointer" : "null");
{%- if let Some(wrong_answer) = wrong_answer %}
    if ({{ wrong_answer }}) finish(1, "FAULT: the specification does not allow this answer");
{%- endif %}
{%- if let Some(call) = call %}
{%- if call.records %}

#define OF_DEVICE(command) ((PFN_##command)GET(instance, vkGetDeviceProcAddr)(device, #command))
    uint32_t family = graphics_family(instance, physical_device);
    VkQueue queue;
    VkCommandPool pool;
    VkCommandBuffer commands;
    OF_DEVICE(vkGetDeviceQueue)(device, family, 0, &queue);
    VkCommandPoolCreateInfo pool_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, .queueFamilyIndex = family};
    check(OF_DEVICE(vkCreateCommandPool)(device, &pool_info, NULL, &pool), "vkCreateCommandPool");
    VkCommandBufferAllocateInfo allocation = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool, .commandBufferCount = 1};
    check(OF_DEVICE(vkAllocateCommandBuffers)(device, &allocation, &commands), "vkAllocateCommandBuffers");
    VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    check(OF_DEVICE(vkBeginCommandBuffer)(commands, &begin), "vkBeginCommandBuffer");
{%- endif %}
{%- if let Some((returned, parameters)) = call.function_type %}

    typedef {{ returned }} (VKAPI_PTR *Command)({{ parameters }});
    if (!pointer) finish(1, "FAULT: the pointer is missing");
{%- if let Some((kind, tag)) = call.output %}
    {{ kind }} output, before;
    memset(&output, 0xcd, sizeof output);
{%- if let Some(tag) = tag %}
    output.sType = VK_STRUCTURE_TYPE_{{ tag }}, output.pNext = NULL;
{%- endif %}
    memcpy(&before, &output, sizeof output);
{%- endif %}
{%- if call.returns_result %}
    if (((Command)pointer)({{ call.arguments }}) < 0) finish(1, "FAULT: the call failed");
{%- else %}
    ((Command)pointer)({{ call.arguments }});
{%- endif %}
{%- if let Some((kind, _)) = call.output %}
    if (!memcmp(&before, &output, sizeof output)) finish(1, "FAULT: the output was not written");
{%- if let Some(reference) = call.reference %}
    {{ kind }} first;
    memcpy(&first, &output, sizeof output);
    memcpy(&output, &before, sizeof output);
    ((Command){{ reference }})({{ call.arguments }});
    if (memcmp(&first, &output, sizeof output)) finish(1, "FAULT: two pointers to one command disagree");
{%- endif %}
{%- endif %}
{%- endif %}
{%- if call.records %}
    OF_DEVICE(vkDestroyCommandPool)(device, pool, NULL);
{%- endif %}
{%- endif %}
{% for line in destruction %}
    {{ line }}
{%- endfor %}
    finish(0, "The fault is not there.");
}
