#include "tools/lab/plot/save.h"

#include <errno.h>
#include <stdio.h>

enum status save_file(const char *path, struct text contents, struct error *err) {
    bool to_stdout = strcmp(path, "-") == 0;
    FILE *file = to_stdout ? stdout : fopen(path, "we");
    bool saved = file && fwrite(contents.data, 1, contents.length, file) == contents.length;
    if (file && (to_stdout ? fflush(file) : fclose(file)) != 0) saved = false;
    return saved ? STATUS_OK
                 : error_set(err, STATUS_IO, "cannot write %s: %s", path, strerror(errno));
}
