/*
{% for line in comment %}{{ line }}
{% endfor %} */
{%- if reference.is_some() || !builtin_layers.is_empty() %}
{% include "repro/library.c" %}
{%- endif %}
#define _GNU_SOURCE
#define _CRT_SECURE_NO_WARNINGS
{%- if driver.is_some() || hosted.is_some() %}
#define VK_NO_PROTOTYPES
{%- endif %}
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
{% include "repro/windows.c" %}
#else
#include <dlfcn.h>
#include <unistd.h>
#endif
#include <vulkan/vulkan.h>

#define GET(instance, command) ((PFN_##command)needed(vkGetInstanceProcAddr(instance, #command), #command))
#define OF_DEVICE(command) ((PFN_##command)needed(GET(instance, vkGetDeviceProcAddr)(device, #command), #command))
{%- if driver.is_some() || hosted.is_some() %}
static PFN_vkGetInstanceProcAddr vkGetInstanceProcAddr;
{%- endif %}

/* Nothing here is static, since a program may have no use for some of it. */
const char *name = {{ name }};
VkInstance instance, other_instance;
VkPhysicalDevice physical_device, other_physical_device;
VkDevice device, other_device;
PFN_vkVoidFunction pointer;
/* False while the program only does what must have happened before. */
bool is_judged;
volatile sig_atomic_t status_on_death = 2, is_in_faulty_command;

void finish(int status, const char *message) {
    puts(message);
    fflush(stdout);
    _Exit(status);
}

void died(int signal_number) {
    (void)signal_number;
    _Exit(is_in_faulty_command ? 1 : status_on_death);
}

void exited(void) { finish(is_in_faulty_command ? 1 : status_on_death, "The stack ended the process."); }

/* A step went wrong. That is the fault only in the finding's command, and only by the finding's rule. */
void failed(const char *command, bool is_by_rule, const char *what) {
    bool is_fault = is_judged && is_by_rule && !strcmp(command, name);
{%- if copy.is_some() || chain_end.is_some() %}
    /* All of it works with a layer that is treated in the usual way. */
    is_fault = is_judged;
{%- endif %}
    printf("%s%s: ", is_fault ? "FAULT: " : "", command);
    finish(is_fault ? 1 : 2, what);
}

PFN_vkVoidFunction needed(PFN_vkVoidFunction function, const char *command) {
    if (!function) failed(command, {{ observed == Observed::Null }}, "there is no pointer");
{%- if dies_in_call %}
    /* The function is called next. A death in the finding's command counts, also during set-up. */
    is_in_faulty_command = !strcmp(command, name);
{%- endif %}
    return function;
}

void check(VkResult result, const char *command) {
    if (result >= VK_SUCCESS) return;
    char what[32];
    snprintf(what, sizeof what, "it returned %d", result);
{%- if rule == "advertised_but_refused" %}
    failed(command, result == VK_ERROR_EXTENSION_NOT_PRESENT || result == VK_ERROR_FEATURE_NOT_PRESENT, what);
{%- else if rule == "needed_call_failed" %}
    /* A recipe calls a command by its own name, and the finding may name an alias. */
    failed(strncmp(command, name, strlen(command)) ? command : name, true, what);
{%- else if rule == "driver_refuses_version" %}
    failed(command, result == VK_ERROR_INCOMPATIBLE_DRIVER, what);
{%- else if rule == "setup_failed" && observed == Observed::Error %}
    failed(command, result < VK_ERROR_OUT_OF_DEVICE_MEMORY && result != VK_ERROR_NOT_PERMITTED_EXT, what);
{%- else %}
    failed(command, false, what);
{%- endif %}
}

void check_handle(bool is_there, const char *command) {
    if (!is_there) failed(command, {{ rule == "setup_failed" && observed == Observed::NoOutput }}, "it succeeded and gave no handle");
}

{% include "repro/set_up.c" %}
{%- if body.describes %}

{% include "repro/describe.c" %}
{%- endif %}
{%- for definition in body.values.definitions %}

{{ definition }}
{%- endfor %}
{%- if body.has_calls %}

{% include "repro/call_helpers.c" %}
{%- endif %}
{%- if body.shares_objects %}

{% include "repro/shared_objects.c" %}
{%- endif %}
{%- if reference.is_some() || !builtin_layers.is_empty() || copy.is_some() %}

{% include "repro/install.c" %}
{%- endif %}
{%- if let Some(reference) = reference %}

{% include "repro/reference.c" %}
{%- endif %}
{%- if !builtin_layers.is_empty() %}

{% include "repro/builtin_layers.c" %}
{%- endif %}
{%- if let Some(copy) = copy %}

{% include "repro/layer_copy.c" %}
{%- endif %}
{%- if let Some((library, offered)) = driver %}

{% include "repro/driver_interface.c" %}
{%- endif %}
{%- if let Some(hosted) = hosted %}

{% include "repro/host.c" %}
{%- endif %}
{%- if let Some(layer) = layer %}

{% include "repro/layer_interface.c" %}
{%- endif %}
{%- if body.has_threads() %}

{% include "repro/threads.c" %}
{%- endif %}
{% if driver.is_some() %}
/* An argument names another driver's library. */
int main(int argc, char **argv) {
{%- else %}
int main(void) {
{%- endif %}
    puts("If no verdict follows, the stack crashed or hung.");
    fflush(stdout);
    atexit(exited);
    signal(SIGSEGV, died), signal(SIGABRT, died), signal(SIGILL, died), signal(SIGFPE, died);
#ifdef _WIN32
    SetUnhandledExceptionFilter(crashed), CreateThread(NULL, 0, give_up_after, (void *)(size_t){{ patience }}, 0, NULL);
#else
    /* On a stack of its own, the handler also runs after an endless recursion. */
    static char spare[65536];
    sigaltstack(&(stack_t){.ss_sp = spare, .ss_size = sizeof spare}, NULL);
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = died, .sa_flags = SA_ONSTACK}, NULL);
    signal(SIGBUS, died), signal(SIGTRAP, died), signal(SIGALRM, died), alarm({{ patience }});
#endif
{%- if let Some((library, _)) = driver %}
    load_driver(argc > 1 ? argv[1] : {{ library }});
{%- endif %}
{%- if hosted.is_some() %}
    start_host({% if reference.is_some() %}(PFN_vkGetInstanceProcAddr)(PFN_vkVoidFunction)of_instance_0{% else %}vkGetInstanceProcAddr{% endif %});
{%- else if reference.is_some() %}
    install_drivers();
{%- endif %}
{%- if !builtin_layers.is_empty() %}
    install_layers();
{%- endif %}
{%- if copy.is_some() %}
    install_copy();
{%- endif %}
{% for line in body.lines %}
    {{ line }}
{%- endfor %}
{%- if chain_end.is_some() %}
    judge_at_exit();
{%- endif %}
{%- if body.race.is_some() %}
    printf("The fault was not seen in %d tries.\n", rounds);
    finish(0, "A race may need more.");
{%- else %}
    finish(0, "The fault is not there.");
{%- endif %}
}
{%- if reference.is_some() || !builtin_layers.is_empty() %}
#endif
{%- endif %}
