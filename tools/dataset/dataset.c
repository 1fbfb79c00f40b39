#include "tools/dataset/dataset.h"

#include "connectors/files/reader.h"
#include "connectors/system/clock.h"

enum { BATCH_EVENTS = 1 << 16 };

/* Where each batch goes: onto a longer one, or into a graph. */
struct destination {
    struct event_batch *events;
    struct graph *graph;
    struct profile_rules rules;
    int64_t now_ms;
};

static enum status stop_at_rejection(void *context, struct error *reason) {
    (void)context;
    (void)reason;
    return STATUS_INVALID;
}

static enum status deliver(struct destination *to, struct event_batch *batch, struct error *err) {
    for (size_t i = 0; i < batch->count; i++) {
        struct event *event = &batch->events[i];
        if (event->user.length == 0) {
            return error_set(err, STATUS_INVALID,
                             "a removal names only its row, which takes a daemon to resolve; load "
                             "the files, and use the output of `cairn export events`");
        }
        bool is_unknown = event->time_ms == 0 && event->type != EVENT_FOLLOW;
        if (is_unknown || event->time_ms > to->now_ms) event->time_ms = to->now_ms;
    }
    if (to->events && !event_batch_append(to->events, batch))
        return error_set(err, STATUS_TOO_LARGE, "the files hold over 4 GiB of ids and topics");
    if (to->graph) graph_ingest(to->graph, batch, to->rules);
    return STATUS_OK;
}

static enum status read_file(const char *argument, struct file_options options,
                             struct destination *to, struct error *err) {
    const char *path = file_options_take_prefix(&options, argument);
    struct file_reader *reader = NULL;
    TRY(file_reader_open(path, &options, &reader, err));
    struct event_batch batch = {0};
    enum status st = STATUS_OK;
    while (st == STATUS_OK && !file_reader_progress(reader).finished) {
        event_batch_clear(&batch);
        st = file_reader_fill(reader, &batch, BATCH_EVENTS,
                              (struct rejection_handler){.handle = stop_at_rejection}, err);
        if (st != STATUS_OK) break;
        st = deliver(to, &batch, err);
        if (st != STATUS_OK) error_prefix(err, "%s", path);
    }
    event_batch_free(&batch);
    file_reader_close(reader);
    return st;
}

static enum status read_files(const struct dataset *dataset, struct destination to,
                              struct error *err) {
    to.now_ms = clock_wall_ms();
    for (size_t i = 0; i < dataset->path_count; i++) {
        TRY(read_file(dataset->paths[i], dataset->options, &to, err));
    }
    return STATUS_OK;
}

enum status dataset_read(const struct dataset *dataset, struct event_batch *out,
                         struct error *err) {
    return read_files(dataset, (struct destination){.events = out}, err);
}

enum status dataset_load(const struct dataset *dataset, struct profile_rules rules,
                         struct graph **out, struct error *err) {
    struct graph *graph = graph_create(0);
    enum status st = read_files(dataset, (struct destination){.graph = graph, .rules = rules}, err);
    if (st == STATUS_OK) {
        *out = graph;
    } else {
        graph_destroy(graph);
    }
    return st;
}
