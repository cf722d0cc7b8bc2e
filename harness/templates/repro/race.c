void one_round(void) {
    {{ round }}
}

#ifdef _WIN32
HANDLE other_thread;

DWORD WINAPI all_rounds(void *nothing) {
    for (int round = 0; round < 40; round++) one_round();
    return nothing != NULL;
}

void start_other_thread(void) {
    if (!(other_thread = CreateThread(NULL, 0, all_rounds, NULL, 0, NULL))) finish(2, "No thread can be started.");
}

bool is_other_thread_done(void) { return WaitForSingleObject(other_thread, 0) == WAIT_OBJECT_0; }
#else
#include <pthread.h>
#include <stdatomic.h>
pthread_t other_thread;
atomic_bool has_ended;

void *all_rounds(void *nothing) {
    for (int round = 0; round < 40; round++) one_round();
    has_ended = true;
    return nothing;
}

void start_other_thread(void) {
    has_ended = false;
    if (pthread_create(&other_thread, NULL, all_rounds, NULL)) finish(2, "No thread can be started.");
}

bool is_other_thread_done(void) { return has_ended && !pthread_join(other_thread, NULL); }
#endif
