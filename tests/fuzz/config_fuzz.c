/* Any file is either refused with a message, or gives values within their ranges. */
#include <assert.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "connectors/config/text_file.h"
#include "tests/support/test_config.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Such a key would have the fuzzer open paths of its own invention. */
static bool names_a_file(const uint8_t *data, size_t size) {
    struct buffer text = {0};
    struct error err;
    buffer_append(&text, data, size);
    bool found =
        text_file_decode(&text, &err) == STATUS_OK && strstr(buffer_string(&text), "_file");
    buffer_free(&text);
    return found;
}

static void check_ranges(const struct test_settings *settings) {
    assert(settings->count >= 1 && settings->count <= 5000 && settings->colour < 3);
    assert(settings->share > 0 && settings->share < 1 && settings->bytes <= 1 << 30);
    assert(settings->seconds >= 0.01 && settings->seconds <= 86400);
    for (size_t i = 0; i < settings->list.count; i++) assert(settings->list.items[i][0]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (names_a_file(data, size)) return 0;
    int file = memfd_create("config", 0);
    if (write(file, data, size) != (ssize_t)size) abort();
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    struct config *config = NULL;
    struct error err = {""};
    if (config_load(test_config_tables, (struct config_sources){.path = path}, &config, &err) ==
        STATUS_OK) {
        check_ranges(config_values(config, &test_config));
    } else {
        assert(strstr(err.text, path));
    }
    config_destroy(config);
    close(file);
    return 0;
}
