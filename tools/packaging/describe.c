/* Run during the build, to write the manual pages and completion scripts. It is a program of its
 * own so that the client need not link every service for the sake of their settings. */
#include <stdio.h>

#include "tools/lab/plot/save.h"
#include "tools/packaging/completion_script.h"
#include "tools/packaging/manual.h"

static const struct {
    const char *file;
    void (*add)(struct buffer *out);
} documents[] = {
    {"cairn.1", manual_add_client_page},
    {"cairn.conf.5", manual_add_settings_page},
    {"cairn.bash", completion_script_add_bash},
    {"_cairn", completion_script_add_zsh},
};

/* Writes into the current directory. */
int main(void) {
    enum status st = STATUS_OK;
    struct error err;
    for (size_t i = 0; st == STATUS_OK && i < COUNT_OF(documents); i++) {
        struct buffer text = {0};
        documents[i].add(&text);
        st = save_file(documents[i].file, buffer_text(&text), &err);
        buffer_free(&text);
    }
    if (st != STATUS_OK) fprintf(stderr, "%s\n", err.text);
    return st == STATUS_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
