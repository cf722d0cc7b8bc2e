/* What this program uses of POSIX, from Windows's own functions. */
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#include <psapi.h>
#define RTLD_LAZY 0
#define RTLD_NOW 0
#define RTLD_DEFAULT GetModuleHandleA("vulkan-1.dll")
#define dlerror() "A library cannot be loaded."
#define setenv(variable, value, overwrite) _putenv_s(variable, value)
#define unsetenv(variable) _putenv_s(variable, "")

void *dlopen(const char *path, int flags) {
    wchar_t wide[4096];
    if (!MultiByteToWideChar(CP_UTF8, flags, path, -1, wide, 4096)) return NULL;
    return LoadLibraryExW(wide, NULL, strpbrk(path, "\\/") ? LOAD_WITH_ALTERED_SEARCH_PATH : 0);
}

void *dlsym(void *library, const char *symbol) {
    FARPROC function = GetProcAddress(library, symbol);
    void *address;
    return memcpy(&address, &function, sizeof address), address;
}

void died(int signal_number);
LONG WINAPI crashed(EXCEPTION_POINTERS *exception) { return (void)exception, died(0), 0; }
DWORD WINAPI give_up_after(void *seconds) { return Sleep((DWORD)(size_t)seconds * 1000), died(0), 0; }
