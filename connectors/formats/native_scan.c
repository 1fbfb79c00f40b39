/* Nearly every message is a flat object that starts with its type and holds a few plain ASCII
 * strings. This reads those in one pass, without building a document. It never rejects: whatever it
 * is not sure of goes to the general parser, and event_fuzz holds the two to the same results. */
#include "connectors/formats/decoding.h"
#include "connectors/text/timestamp.h"

struct scanner {
    const char *at;
    const char *end;
};

/* Inlined, so that each comparison is with a constant. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))

ALWAYS_INLINE bool take(struct scanner *scan, const char *literal) {
    size_t length = strlen(literal);
    if ((size_t)(scan->end - scan->at) < length || memcmp(scan->at, literal, length) != 0) {
        return false;
    }
    scan->at += length;
    return true;
}

/* Some JSON writers put a space after each colon and comma. */
ALWAYS_INLINE bool take_spaced(struct scanner *scan, const char *literal) {
    if (!take(scan, literal)) return false;
    take(scan, " ");
    return true;
}

/* Sets the top bit of the first byte that is a quote, a backslash or not printable ASCII. Borrows
 * and carries can only mark bytes after that one. */
static inline uint64_t mark_special(uint64_t word) {
    const uint64_t ones = 0x0101010101010101U;
    uint64_t marks = word | (word + ones) | (word - ones * ' ');
    marks |= ((word ^ ones * '"') - ones) | ((word ^ ones * '\\') - ones);
    return marks & ones * 0x80;
}

static inline const char *skip_plain(const char *at, const char *end) {
    for (; end - at >= 8; at += 8) {
        uint64_t word;
        memcpy(&word, at, sizeof word);
        uint64_t marks = mark_special(word);
        if (marks) return at + __builtin_ctzll(marks) / 8;
    }
    while (at < end && !(mark_special((unsigned char)*at) & 0x80)) at++;
    return at;
}

ALWAYS_INLINE bool take_string(struct scanner *scan, struct text *out) {
    if (!take(scan, "\"")) return false;
    const char *start = scan->at;
    scan->at = skip_plain(start, scan->end);
    *out = (struct text){start, (size_t)(scan->at - start)};
    return take(scan, "\"");
}

/* A string, or a natural number too short to overflow. */
ALWAYS_INLINE bool take_scalar(struct scanner *scan, struct text *out) {
    const char *start = scan->at;
    while (scan->at < scan->end && *scan->at >= '0' && *scan->at <= '9') scan->at++;
    if (scan->at == start) return take_string(scan, out);
    *out = (struct text){start, (size_t)(scan->at - start)};
    return out->length <= 19 && (*start != '0' || out->length == 1);
}

ALWAYS_INLINE bool take_id(struct scanner *scan, struct event_batch *batch,
                           struct event_text *out) {
    struct text id;
    if (out->length || !take_scalar(scan, &id)) return false;
    if (id.length == 0 || id.length > EVENT_MAX_ID_BYTES) return false;
    *out = event_batch_keep(batch, id);
    return true;
}

static bool take_topics(struct scanner *scan, struct event_batch *batch) {
    if (!take(scan, "[")) return false;
    if (take(scan, "]")) return true;
    do {
        struct text topic;
        struct error err;
        if (!take_string(scan, &topic)) return false;
        if (event_batch_add_topic(batch, topic, 0, &err) != STATUS_OK) return false;
    } while (take_spaced(scan, ","));
    return take(scan, "]");
}

static bool take_targets(struct scanner *scan, struct event_batch *batch, struct event *event) {
    if (event->item_count || !take(scan, "[")) return false;
    do {
        struct text id;
        if (!take_scalar(scan, &id) || id.length == 0 || id.length > EVENT_MAX_ID_BYTES ||
            event->item_count == EVENT_MAX_TARGETS)
            return false;
        event_batch_add_item(batch, id);
    } while (take_spaced(scan, ","));
    return take(scan, "]");
}

ALWAYS_INLINE bool take_time(struct scanner *scan, const struct decoding *in, struct event *event) {
    struct text time;
    int64_t ms = 0;
    if (!take_scalar(scan, &time)) return false;
    if (!text_is(time, "0") && !timestamp_parse(time, &ms)) return false;
    decoding_set_time(in, event, ms);
    return true;
}

static bool take_number(struct scanner *scan, uint64_t *out) {
    const char *start = scan->at;
    struct text digits;
    return take_scalar(scan, &digits) && *start != '"' && text_to_u64(digits, out);
}

static bool take_count(struct scanner *scan, struct event *event) {
    return take_number(scan, &event->count) && event->count >= 1 && event->count <= UINT32_MAX;
}

static bool take_true(struct scanner *scan, bool *flag) {
    *flag = take(scan, "true");
    return *flag;
}

/* The row key and what goes beside it. Without a key, the general parser ignores the others. */
static bool take_row_member(struct scanner *scan, struct event_batch *batch, struct event *event) {
    struct text text;
    if (take_spaced(scan, "\"row_key\":")) {
        if (event->row_key.length || !take_string(scan, &text)) return false;
        event->row_key = event_batch_keep(batch, text);
        return text.length > 0 && text.length <= EVENT_MAX_ROW_KEY_BYTES;
    }
    if (event->row_key.length == 0) return false;
    if (take_spaced(scan, "\"row_schema\":")) return take_id(scan, batch, &event->row_schema);
    if (take_spaced(scan, "\"row_is_new\":")) return take_true(scan, &event->row_is_new);
    if (take_spaced(scan, "\"by_row\":")) return take_true(scan, &event->by_row);
    return take_spaced(scan, "\"version\":") && event->row_version == 0 &&
           take_number(scan, &event->row_version) && event->row_version > 0;
}

/* Tracks the keys whose repetition would not show in the event itself. */
enum { SEEN_TOPICS = 1, SEEN_TIME = 2, SEEN_COUNT = 4 };

static bool first_sight(unsigned *seen, unsigned key) {
    bool first = !(*seen & key);
    *seen |= key;
    return first;
}

ALWAYS_INLINE bool take_member(struct scanner *scan, struct decoding *in, struct event *event,
                               unsigned *seen) {
    if (take_spaced(scan, "\"user\":")) return take_id(scan, in->batch, &event->user);
    if (take_spaced(scan, "\"target\":")) return take_id(scan, in->batch, &event->target);
    if (take_spaced(scan, "\"ts\":")) {
        return first_sight(seen, SEEN_TIME) && take_time(scan, in, event);
    }
    if (take_spaced(scan, "\"topics\":")) {
        return (event->type == EVENT_FOLLOW || event->type == EVENT_POST) &&
               first_sight(seen, SEEN_TOPICS) && take_topics(scan, in->batch);
    }
    if (take_spaced(scan, "\"count\":")) {
        return event->type == EVENT_POST && first_sight(seen, SEEN_COUNT) &&
               take_count(scan, event);
    }
    if (event->type == EVENT_SHOWN) {
        if (take_spaced(scan, "\"targets\":")) return take_targets(scan, in->batch, event);
        return take_spaced(scan, "\"surface\":") && take_id(scan, in->batch, &event->tag);
    }
    if (event->type == EVENT_INTERACT && take_spaced(scan, "\"kind\":")) {
        return take_id(scan, in->batch, &event->tag);
    }
    return KEYED_TYPES >> event->type & 1 && take_row_member(scan, in->batch, event);
}

bool native_scan(struct decoding *in) {
    struct text value = in->message->value;
    struct scanner scan = {value.data, value.data + value.length};
    if (!take_spaced(&scan, "{\"type\":")) return false;
    enum event_type type = EVENT_FOLLOW;
    if (!take(&scan, "\"follow\"")) {
        struct text name;
        if (!take_string(&scan, &name) || !event_type_parse(name, &type)) return false;
    }
    struct event *event = decoding_add(in, type);
    for (unsigned seen = 0; take_spaced(&scan, ",");) {
        if (!take_member(&scan, in, event, &seen)) return false;
    }
    unsigned unscanned =
        EVENT_BIT(PROFILE) | EVENT_BIT(ATTRIBUTES) | EVENT_BIT(ACTIVITY) | EVENT_BIT(FEEDBACK);
    if (unscanned >> type & 1 || (type == EVENT_SHOWN && event->item_count == 0)) return false;
    if (!take(&scan, "}") || scan.at != scan.end) return false;
    if (event->user.length) return event_type_has_target(type) == (event->target.length > 0);
    /* A removal by key alone. The general parser checks whether it can be forwarded. */
    event->must_resolve = true;
    return REMOVAL_TYPES >> type & 1 && event->row_key.length && event->target.length == 0 &&
           !in->options->for_kafka;
}
