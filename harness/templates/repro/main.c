/*
{% for line in comment %}{{ line }}
{% endfor %} */
#define _GNU_SOURCE
{%- if driver.is_some() %}
#define VK_NO_PROTOTYPES
{%- endif %}
{%- if driver.is_some() || layer.is_some() %}
#include <dlfcn.h>
{%- endif %}
{%- if cycle.churn.is_some() %}
#include <pthread.h>
#include <stdatomic.h>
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
{%- if has_instance || calls.is_some() %}

static inline void check(VkResult result, const char *what) {
    if (result >= VK_SUCCESS) return;
    printf("%s returned %d\n", what, result);
{%- if rule == "advertised_but_refused" %}
    if (result == VK_ERROR_EXTENSION_NOT_PRESENT || result == VK_ERROR_FEATURE_NOT_PRESENT) finish(1, "FAULT: what is advertised was refused");
{%- endif %}
    finish(2, "The configuration cannot be created here.");
}
{%- endif %}
{%- if let Some(recorder) = recorder %}

{% include "repro/recorder.c" %}
{%- endif %}
{%- include "repro/set_up.c" %}
{%- if let Some(calls) = calls %}

{% include "repro/call_helpers.c" %}
{%- endif %}
{%- if let Some(round) = cycle.churn %}

static atomic_bool is_done;

static void one_round(VkInstance instance) {
    {{ round }}
}

static void *churn(void *instance) {
    for (int round = 0; round < 40; round++) one_round(instance);
    is_done = true;
    return NULL;
}
{%- endif %}
{% if let Some((library, offered)) = driver %}
/* An argument names another driver's library. */
int main(int argc, char **argv) {
    void *library = dlopen(argc > 1 ? argv[1] : {{ library }}, RTLD_LAZY);
    if (!library) finish(2, dlerror());
    *(void **)&vkGetInstanceProcAddr = dlsym(library, "vk_icdGetInstanceProcAddr");
    if (!vkGetInstanceProcAddr) finish(2, "That library is no driver.");
    VkResult (*negotiate)(uint32_t *);
    *(void **)&negotiate = dlsym(library, "vk_icdNegotiateLoaderICDInterfaceVersion");
    if (!negotiate) negotiate = (VkResult (*)(uint32_t *))vkGetInstanceProcAddr(NULL, "vk_icdNegotiateLoaderICDInterfaceVersion");
    uint32_t interface = negotiate ? {{ offered }} : 1;
    if (negotiate) negotiate(&interface);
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
{%- for line in cycle.creation %}
    {{ line }}
{%- if loop.first %}{% for extension in advertised %}
    if (!any_device_has(instance, (const char *[]){ {{- extension -}} , NULL})) finish(0, "The extension is no longer advertised.");
{%- endfor %}{% endif %}
{%- endfor %}
{%- if finds_device && !has_device %}
    VkPhysicalDevice physical_device = find_device(instance, 0, 0, 0, 0);
    (void)physical_device;
{%- endif %}
{%- if let Some((extensions, is_required)) = availability %}
    if ({% if is_required %}!{% endif %}any_device_has(instance, (const char *[]){ {{- extensions -}} }))
        finish(0, "The rule does not apply to the extensions that these devices list.");
{%- endif %}
{% if let Some(layer) = layer %}
{% include "repro/layer_interface.c" %}
{%- else if rule.starts_with("driver_") %}
{% include "repro/driver_interface.c" %}
{%- else %}
    PFN_vkVoidFunction pointer = {{ look_up }};
    printf("%.90s: %s\n", name, pointer ? "pointer" : "null");
{%- if let Some(wrong_answer) = wrong_answer %}
    if ({{ wrong_answer }}) finish(1, "FAULT: the specification does not allow this answer");
{%- endif %}
{%- if cycle.churn.is_some() %}
    const char *names[] = {name, {{ racing_names }}};
    pthread_t thread;
    if (pthread_create(&thread, NULL, churn, instance)) finish(2, "No thread can be started.");
    while (!is_done)
        for (int i = 0; (name = names[i]); i++) {
            vkGetInstanceProcAddr(instance, name);
            pointer = {{ look_up }};
{%- if let Some(wrong_answer) = wrong_answer %}
            if ({{ wrong_answer }}) finish(1, "FAULT: the answer changed while another thread made a device");
{%- endif %}
        }
    pthread_join(thread, NULL);
{%- endif %}
{%- endif %}
{%- if let Some(calls) = calls %}
{% include "repro/calls.c" %}
{%- endif %}
{% for line in cycle.destruction %}
    {{ line }}
{%- endfor %}
    finish(0, "The fault is not there.");
}
