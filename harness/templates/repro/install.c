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

/* It is valid until the next call. */
const char *in_folder(const char *file_name, const char *suffix) {
    static bool has_folder;
    static char path[500];
    if (!has_folder && !(has_folder = make_folder())) finish(2, "No temporary folder can be made.");
    snprintf(path, sizeof path, "%s" SEPARATOR "%s%s", folder, file_name, suffix);
    return path;
}

/* The manifest is a format, which takes the path of the library of that name and then `more`. */
void write_manifest(const char *file_name, const char *manifest, const char *more) {
    char library[100];
    FILE *file = fopen(in_folder(file_name, ".json"), "w");
    if (!file) finish(2, "A manifest cannot be written.");
    /* In JSON a backslash is written twice. */
    snprintf(library, sizeof library, ".%s%s" LIBRARY, *SEPARATOR == '/' ? "/" : "\\\\", file_name);
    fprintf(file, manifest, library, more);
    fclose(file);
}

void install(const char *file_name, const char *source, PFN_vkVoidFunction target, const char *manifest) {
    const char *path = in_folder(file_name, LIBRARY);
    void *library = make_library(path, source) ? dlopen(path, RTLD_NOW) : NULL;
    if (!library) finish(2, "A library cannot be made; this needs cc, or on Windows repro_part.dll.");
    *(PFN_vkVoidFunction *)dlsym(library, "target") = target;
    write_manifest(file_name, manifest, "");
}

void put_first(const char *variable, const char *path) {
    static char list[32768];
    const char *rest = getenv(variable);
    snprintf(list, sizeof list, "%s%s%s", path, rest && *rest ? BETWEEN_PATHS : "", rest ? rest : "");
    setenv(variable, list, 1);
}
