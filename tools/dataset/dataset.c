#include "tools/dataset/dataset.h"

#include <zlib.h>

static enum status read_file(const char *path, bool topics, struct event_batch *out,
                             struct error *err) {
    gzFile file = gzopen(path, "rb");
    if (file == NULL) return error_set(err, STATUS_IO, "cannot open %s", path);
    char line[1024];
    enum status st = STATUS_OK;
    for (size_t row = 0; st == STATUS_OK && gzgets(file, line, sizeof line); row++) {
        struct text user = {line, strcspn(line, " \t,")};
        if (line[0] == '#' || line[0] == '%' || line[user.length] == '\0') continue;
        if (row == 0 && strstr(path, ".mtx")) continue;
        struct text other = text_trim(text_of(line + user.length + 1));
        if (row == 0 && other.data[0] == '#') topics = true;
        struct event *event = event_batch_add(out, topics ? EVENT_POST : EVENT_FOLLOW);
        event->user = event_batch_keep(out, user);
        if (topics) {
            st = event_batch_add_topic(out, other, 0, err);
        } else {
            event->target = event_batch_keep(out, other);
        }
    }
    gzclose(file);
    return st;
}

enum status dataset_read(const struct dataset *dataset, struct event_batch *out,
                         struct error *err) {
    for (size_t i = 0; i < dataset->path_count; i++) {
        const char *path = dataset->paths[i];
        bool topics = dataset->options.as && strcmp(dataset->options.as, "topics") == 0;
        if (strncmp(path, "topics:", 7) == 0) {
            topics = true;
            path += 7;
        }
        TRY(read_file(path, topics, out, err));
    }
    return STATUS_OK;
}

enum status dataset_load(const struct dataset *dataset, struct profile_rules rules,
                         struct graph **out, struct error *err) {
    struct event_batch events = {0};
    enum status st = dataset_read(dataset, &events, err);
    if (st == STATUS_OK) {
        *out = graph_create(0);
        graph_ingest(*out, &events, rules);
    }
    event_batch_free(&events);
    return st;
}
