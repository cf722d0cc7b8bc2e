void (*work_of_other_thread)(void);
volatile bool has_other_thread_ended;

#ifdef _WIN32
HANDLE other_thread;

DWORD WINAPI run_other_thread(void *nothing) { return work_of_other_thread(), has_other_thread_ended = true, nothing != NULL; }
bool create_other_thread(void) { return (other_thread = CreateThread(NULL, 0, run_other_thread, NULL, 0, NULL)); }
void wait_for_other_thread(void) { WaitForSingleObject(other_thread, INFINITE); }
#else
#include <pthread.h>
pthread_t other_thread;

void *run_other_thread(void *nothing) { return work_of_other_thread(), has_other_thread_ended = true, nothing; }
bool create_other_thread(void) { return !pthread_create(&other_thread, NULL, run_other_thread, NULL); }
void wait_for_other_thread(void) { pthread_join(other_thread, NULL); }
#endif

void start_other_thread(void (*work)(void)) {
    work_of_other_thread = work, has_other_thread_ended = false;
    if (!create_other_thread()) finish(2, "No thread can be started.");
}
{%- if let Some(round) = body.race %}

void one_round(void) {
    {{ round }}
}

#include <time.h>
int rounds;

/* A race is lost only now and then. The rounds end well before the program counts as hung. */
void all_rounds(void) {
    for (time_t start = time(NULL); rounds < 2000 && time(NULL) - start <= {{ patience / 3 }}; rounds++) one_round();
}
{%- endif %}
{%- for lines in body.threaded %}

void step_{{ loop.index0 }}(void) {
{%- for line in lines %}
    {{ line }}
{%- endfor %}
}
{%- endfor %}
