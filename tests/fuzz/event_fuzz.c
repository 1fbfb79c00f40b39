/* Every wire format. The input is up to four messages on lines, each "VALUE" or "VALUE\tKEY". The
 * scanner of plain events must agree with the general parser, and what is accepted must survive
 * being written and read again. */
#include "connectors/formats/event_parser.h"
#include "connectors/formats/event_writer.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition) {
    if (!condition) abort();
}

/* An exact copy, so that reading past a part is caught. */
static struct text take_part(struct text *rest, char separator) {
    const char *end = rest->length ? memchr(rest->data, separator, rest->length) : NULL;
    size_t length = end ? (size_t)(end - rest->data) : rest->length;
    char *copy = mem_alloc(length);
    if (length) memcpy(copy, rest->data, length);
    *rest =
        (struct text){rest->data + length + (end != NULL), rest->length - length - (end != NULL)};
    return (struct text){copy, length};
}

/* Appends the accepted events to `lines`, and returns the number of rejections. */
static uint64_t transcribe(struct event_parser *parser, struct text input, size_t most,
                           struct buffer *lines) {
    static const char *const topics[] = {"events", "app.follows", "posts", "accounts"};
    struct event_batch batch = {0};
    uint32_t rows_seen = 0;
    struct text topic = text_of(topics[input.length % COUNT_OF(topics)]);
    for (size_t i = 0; i < most && input.length; i++) {
        struct text line = take_part(&input, '\n');
        struct event_message message = {
            .arrival_ms = INT64_MAX, .key = line, .topic = topic, .rows_seen = &rows_seen};
        message.value = take_part(&message.key, '\t');
        struct error err;
        event_parse(parser, &message, &batch, &err);
        free((void *)message.value.data);
        free((void *)line.data);
    }
    event_write_lines(lines, &batch);
    uint64_t rejected = batch.rejected;
    event_batch_free(&batch);
    return rejected;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static struct event_parser *scanning;
    static struct event_parser *general;
    if (!scanning) {
        scanning = event_parser_create(&(struct event_parser_options){0});
        general = event_parser_create(&(struct event_parser_options){.general_only = true});
    }
    struct text input = {(const char *)data, size};
    struct buffer lines[3] = {{0}};
    require(transcribe(scanning, input, 4, &lines[0]) == transcribe(general, input, 4, &lines[1]));
    require(text_equal(buffer_text(&lines[0]), buffer_text(&lines[1])));
    require(transcribe(scanning, buffer_text(&lines[0]), SIZE_MAX, &lines[2]) == 0);
    require(text_equal(buffer_text(&lines[0]), buffer_text(&lines[2])));
    for (size_t i = 0; i < COUNT_OF(lines); i++) buffer_free(&lines[i]);
    return 0;
}
