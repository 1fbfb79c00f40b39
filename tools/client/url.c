#include "tools/client/api.h"

static bool is_unreserved(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '-' ||
           c == '_' || c == '.' || c == '~';
}

static void add_encoded(struct url *url, const char *string) {
    for (; *string; string++) {
        if (is_unreserved(*string)) {
            buffer_add_char(&url->text, *string);
        } else {
            buffer_printf(&url->text, "%%%02X", (unsigned char)*string);
        }
    }
}

struct url url_of(const char *path) {
    struct url url = {0};
    buffer_add_string(&url.text, path);
    return url;
}

struct url url_of_account(const char *id, const char *tail) {
    struct url url = url_of("/v1/accounts");
    url_segment(&url, id);
    buffer_add_string(&url.text, tail);
    return url;
}

void url_segment(struct url *url, const char *segment) {
    buffer_add_char(&url->text, '/');
    /* A proxy would resolve these as steps in the path. */
    if (strcmp(segment, ".") == 0 || strcmp(segment, "..") == 0) {
        buffer_add_string(&url->text, segment[1] ? "%2E%2E" : "%2E");
    } else {
        add_encoded(url, segment);
    }
}

static void begin_parameter(struct url *url, const char *name) {
    buffer_printf(&url->text, "%c%s=", url->has_query ? '&' : '?', name);
    url->has_query = true;
}

void url_parameter(struct url *url, const char *name, const char *value) {
    if (value == NULL) return;
    begin_parameter(url, name);
    add_encoded(url, value);
}

void url_number(struct url *url, const char *name, uint64_t value) {
    begin_parameter(url, name);
    buffer_add_decimal(&url->text, value);
}

void url_free(struct url *url) {
    buffer_free(&url->text);
    url->has_query = false;
}
