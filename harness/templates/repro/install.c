/* A loader opens drivers and layers by their manifests, so a tiny library leads it back into this program. */
#ifdef _WIN32
#define SEPARATOR "\\"
#define LIBRARY ".dll"
#define BETWEEN_PATHS ";"
char folder[400];

bool make_folder(void) {
    DWORD length = GetTempPathA(MAX_PATH, folder);
    snprintf(folder + length, 40, "repro-%lu-%lu", GetCurrentProcessId(), GetTickCount());
    return CreateDirectoryA(folder, NULL);
}

bool make_library(const char *path, const char *source) { return (void)source, CopyFileA("repro_part.dll", path, FALSE); }
#else
#define SEPARATOR "/"
#define LIBRARY ".so"
#define BETWEEN_PATHS ":"
char folder[] = "/tmp/repro-XXXXXX";

bool make_folder(void) { return mkdtemp(folder); }

bool make_library(const char *path, const char *source) {
    char command[600];
    snprintf(command, sizeof command, "cc -shared -fPIC -x c - -o %s", path);
    FILE *compiler = popen(command, "w");
    return compiler && fprintf(compiler, "void *(*target)(void *, const char *);\n%s", source) && !pclose(compiler);
}
#endif

void install(const char *file_name, const char *source, PFN_vkVoidFunction target, const char *manifest) {
    static bool has_folder;
    char path[500];
    if (!has_folder && !(has_folder = make_folder())) finish(2, "No temporary folder can be made.");
    snprintf(path, sizeof path, "%s" SEPARATOR "%s" LIBRARY, folder, file_name);
    void *library = make_library(path, source) ? dlopen(path, RTLD_NOW) : NULL;
    if (!library) finish(2, "A library cannot be made; this needs cc, or on Windows repro_part.dll.");
    *(PFN_vkVoidFunction *)dlsym(library, "target") = target;
    snprintf(path, sizeof path, "%s" SEPARATOR "%s.json", folder, file_name);
    FILE *file = fopen(path, "w");
    if (!file) finish(2, "A manifest cannot be written.");
    /* In JSON a backslash is written twice. */
    snprintf(path, sizeof path, ".%s%s" LIBRARY, *SEPARATOR == '/' ? "/" : "\\\\", file_name);
    fprintf(file, manifest, path);
    fclose(file);
}

void put_first(const char *variable, const char *path) {
    static char list[32768];
    const char *rest = getenv(variable);
    snprintf(list, sizeof list, "%s%s%s", path, rest && *rest ? BETWEEN_PATHS : "", rest ? rest : "");
    setenv(variable, list, 1);
}
