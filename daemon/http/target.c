#include "daemon/http/target.h"

#include "connectors/text/slice.h"
#include "core/base/memory.h"

static int hex_value(struct text text, size_t at) {
    int c = at < text.length ? text.data[at] : 0;
    if (c >= '0' && c <= '9') return c - '0';
    c |= 'a' - 'A';
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

/* `plus` is what a + stands for: a space in a query, itself in a path. */
static enum status decode(struct target *target, struct text raw, char plus, struct text *out,
                          struct error *err) {
    char *start = target->decoded + target->decoded_bytes;
    size_t length = 0;
    for (size_t at = 0; at < raw.length; at++) {
        int c = raw.data[at] == '+' ? plus : raw.data[at];
        if (c == '%') {
            int high = hex_value(raw, ++at);
            int low = hex_value(raw, ++at);
            if (high < 0 || low < 0) {
                return error_set(err, STATUS_INVALID,
                                 "bad percent-encoding in %s; a %% itself is written %%25",
                                 text_quote(raw).string);
            }
            c = high << 4 | low;
        }
        start[length++] = (char)c;
    }
    target->decoded_bytes += length;
    *out = (struct text){start, length};
    return STATUS_OK;
}

static enum status parse_path(struct target *target, struct error *err) {
    struct text rest = target->path;
    text_take_until(&rest, '/');
    for (bool more = true; more;) {
        if (target->segment_count == TARGET_MAX_SEGMENTS) {
            return error_set(err, STATUS_INVALID, "the path has over %d segments",
                             TARGET_MAX_SEGMENTS);
        }
        size_t left = rest.length;
        struct text raw = text_take_until(&rest, '/');
        more = raw.length < left;
        TRY(decode(target, raw, '+', &target->segments[target->segment_count++], err));
    }
    return STATUS_OK;
}

static enum status parse_query(struct target *target, struct text rest, struct error *err) {
    while (rest.length) {
        struct text pair = text_take_until(&rest, '&');
        if (pair.length == 0) continue;
        if (target->parameter_count == TARGET_MAX_PARAMETERS) {
            return error_set(err, STATUS_INVALID, "the query has over %d parameters",
                             TARGET_MAX_PARAMETERS);
        }
        struct parameter parameter = {0};
        TRY(decode(target, text_take_until(&pair, '='), ' ', &parameter.name, err));
        TRY(decode(target, pair, ' ', &parameter.value, err));
        MEM_RESERVE(target->parameters, target->parameter_capacity, target->parameter_count + 1);
        target->parameters[target->parameter_count++] = parameter;
    }
    return STATUS_OK;
}

/* A request that came through a proxy may start with "http://host". */
static struct text without_authority(struct text path) {
    if (path.length == 0 || path.data[0] == '/') return path;
    const char *end = path.data + path.length;
    const char *mark = memmem(path.data, path.length, "://", 3);
    const char *slash = mark ? memchr(mark + 3, '/', (size_t)(end - mark - 3)) : NULL;
    return slash ? (struct text){slash, (size_t)(end - slash)} : path;
}

enum status target_parse(struct target *target, struct text url, struct error *err) {
    /* No client sends a fragment, so a # is an unescaped hashtag, which must not be dropped
     * silently. */
    if (memchr(url.data, '#', url.length)) {
        return error_set(err, STATUS_INVALID, "a # in a URL must be written %%23");
    }
    target->decoded = mem_alloc(url.length);
    target->path = without_authority(text_take_until(&url, '?'));
    if (target->path.length == 0 || target->path.data[0] != '/') {
        return error_set(err, STATUS_INVALID, "the path must start with /");
    }
    TRY(parse_path(target, err));
    return parse_query(target, url, err);
}

void target_free(struct target *target) {
    free(target->parameters);
    free(target->decoded);
    *target = (struct target){0};
}
