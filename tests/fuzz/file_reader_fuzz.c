/* Any bytes as a file. The last byte picks the flags. Whatever is read must be valid to the daemon.
 */
#include <assert.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "connectors/files/reader.h"
#include "connectors/formats/event_parser.h"
#include "connectors/formats/event_writer.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const struct file_options flag_sets[] = {
    {0},
    {.content = CONTENT_TOPICS},
    {.content = CONTENT_FRIENDSHIPS, .verbatim_ids = true},
    {.header = "2", .date_order = DATE_ORDER_MDY},
    {.header = "none", .delimiter = ","},
    {.user_column = "1", .topics_column = "2", .time_column = "3"},
    {.user_column = "a", .target_column = "b", .key_column = "c"},
    {.format = FILE_FORMAT_JSON, .interactions = true},
    {.format = FILE_FORMAT_LISTS, .content = CONTENT_FOLLOWERS},
    {.user = "ann"},
    {.where = "status = 1"},
};

static enum status carry_on(void *context, struct error *reason) {
    (void)context;
    assert(strchr(reason->text, '\n') == NULL);
    return STATUS_OK;
}

static void check_acceptable(const struct event_batch *batch) {
    struct event_parser *parser = event_parser_create(&(struct event_parser_options){0});
    struct event_batch again = {0};
    struct buffer line = {0};
    struct error err;
    for (size_t i = 0; i < batch->count; i++) {
        line.length = 0;
        event_write(&(struct json_writer){.out = &line}, batch, &batch->events[i]);
        event_parse(parser, &(struct event_message){.value = buffer_text(&line)}, &again, &err);
    }
    assert(again.count == batch->count);
    buffer_free(&line);
    event_batch_free(&again);
    event_parser_destroy(parser);
}

static void read_all(struct file_reader *reader) {
    struct event_batch batch = {0};
    struct buffer description = {0};
    struct error err;
    enum status st = STATUS_OK;
    while (st == STATUS_OK && !file_reader_progress(reader).finished) {
        st = file_reader_fill(reader, &batch, batch.count + 7,
                              (struct rejection_handler){.handle = carry_on}, &err);
    }
    check_acceptable(&batch);
    file_reader_describe(reader, &description);
    buffer_free(&description);
    event_batch_free(&batch);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size == 0) return 0;
    int fd = memfd_create("input", 0);
    if (fd < 0 || write(fd, data, size - 1) != (ssize_t)size - 1) abort();
    char path[32];
    snprintf(path, sizeof path, "/dev/fd/%d", fd);
    struct file_reader *reader = NULL;
    struct error err;
    const struct file_options *flags = &flag_sets[data[size - 1] % COUNT_OF(flag_sets)];
    if (file_reader_open(path, flags, &reader, &err) == STATUS_OK) read_all(reader);
    file_reader_close(reader);
    close(fd);
    return 0;
}
