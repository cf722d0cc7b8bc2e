/* A second file with the layer's code is loaded apart from the first. */
void install_copy(void) {
    FILE *original = fopen({{ copy.library }}, "rb"), *copy = fopen(in_folder("copy", LIBRARY), "wb");
    if (!original || !copy) finish(2, "The layer's library cannot be copied.");
    static char block[65536];
    for (size_t size; (size = fread(block, 1, sizeof block, original));) fwrite(block, 1, size, copy);
    fclose(original), fclose(copy);
    write_manifest("copy",
        "{\"file_format_version\": \"1.1.0\", \"layer\": {\"name\": \"{{ COPIED_LAYER }}\", \"type\": \"GLOBAL\", \"library_path\": \"%s\","
        " \"api_version\": \"1.4.0\", \"implementation_version\": \"1\", \"description\": \"\", \"functions\": %s}}",
        {{ copy.functions }});
    put_first(getenv("VK_LAYER_PATH") ? "VK_LAYER_PATH" : "VK_ADD_LAYER_PATH", folder);
}
