/* A loader opens drivers and layers by their manifests, so a tiny library leads it back into this program. */
char folder[] = "/tmp/repro-XXXXXX";

void install(const char *file_name, const char *source, PFN_vkVoidFunction target, const char *manifest) {
    static bool has_folder;
    char path[96], text[256];
    if (!has_folder && !(has_folder = mkdtemp(folder))) finish(2, "No temporary folder can be made.");
    snprintf(path, sizeof path, "%s/%s.so", folder, file_name);
    snprintf(text, sizeof text, "cc -shared -fPIC -x c - -o %s", path);
    FILE *file = popen(text, "w");
    if (file) fprintf(file, "void *(*target)(void *, const char *);\n%s", source);
    void *library = file && !pclose(file) ? dlopen(path, RTLD_NOW) : NULL;
    if (!library) finish(2, "A library cannot be built; this needs cc.");
    *(PFN_vkVoidFunction *)dlsym(library, "target") = target;
    snprintf(text, sizeof text, "%s/%s.json", folder, file_name);
    if (!(file = fopen(text, "w"))) finish(2, "A manifest cannot be written.");
    fprintf(file, manifest, path);
    fclose(file);
}

void put_first(const char *variable, const char *path) {
    char *list, *rest = getenv(variable);
    if (asprintf(&list, "%s%s%s", path, rest && *rest ? ":" : "", rest ? rest : "") > 0) setenv(variable, list, 1);
}
