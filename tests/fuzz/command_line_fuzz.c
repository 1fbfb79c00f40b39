/* The input, split at NULs, as a command line; and the whole of it as a reply to show. */
#include <assert.h>

#include "tools/client/arguments.h"
#include "tools/client/status_view.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void parse_words(struct text input) {
    struct buffer copy = {0};
    buffer_add_text(&copy, input);
    const char *start = buffer_string(&copy);
    const char *words[32];
    size_t count = 0;
    for (size_t at = 0; at < input.length && count < COUNT_OF(words);
         at += strlen(start + at) + 1) {
        words[count++] = start + at;
    }
    struct arguments arguments;
    struct error err = {""};
    enum status st = arguments_parse(&root_command, words, count, &arguments, &err);
    assert(st == STATUS_OK || err.text[0] != '\0');
    arguments_free(&arguments);
    buffer_free(&copy);
}

static void show_reply(struct text input) {
    struct json_parser *parser = json_parser_create();
    struct json_value reply;
    struct error err;
    struct buffer screen = {0};
    if (json_parse(parser, input, &reply, &err) == STATUS_OK)
        status_view_render(reply, 40, &screen);
    assert(text_is_utf8(buffer_text(&screen)));
    for (size_t i = 0; i < screen.length; i++)
        assert(screen.data[i] == '\n' || (unsigned char)screen.data[i] >= ' ');
    buffer_free(&screen);
    json_parser_destroy(parser);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct text input = {(const char *)data, size};
    parse_words(input);
    show_reply(input);
    return 0;
}
