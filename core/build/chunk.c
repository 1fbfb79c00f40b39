/* A chunk keeps its rows under ids of its own. So the tables are read only once, and later each
 * distinct name is looked up in the image's dictionary, not each row's. */
#include "core/base/sort.h"
#include "core/build/name_set.h"

struct chunk {
    struct name_set sets[BUILD_NAME_KINDS];
    struct buffer rows;
    struct buffer label;
};

struct chunk *chunk_create(void) {
    struct chunk *chunk = mem_zeroed(1, sizeof *chunk);
    for (int kind = 0; kind < BUILD_NAME_KINDS; kind++) name_set_init(&chunk->sets[kind]);
    return chunk;
}

void chunk_destroy(struct chunk *chunk) {
    if (chunk == NULL) return;
    for (int kind = 0; kind < BUILD_NAME_KINDS; kind++) name_set_free(&chunk->sets[kind]);
    buffer_free(&chunk->rows);
    buffer_free(&chunk->label);
    free(chunk);
}

static struct text item_at(const struct event_batch *events, const struct event *event,
                           uint32_t index) {
    return event_batch_text(events, events->items[event->first_item + index]);
}

/* The event's distinct topics, in order of first mention. Returns how many. */
static uint32_t intern_topics(struct chunk *chunk, const struct event_batch *events,
                              const struct event *event, topic_id topics[EVENT_MAX_TOPICS]) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < event->item_count; i++) {
        topics[count] = name_set_intern(&chunk->sets[IMAGE_TOPIC_NAMES], item_at(events, event, i));
        uint32_t first = 0;
        while (topics[first] != topics[count]) first++;
        count += first == count;
    }
    return count;
}

static int compare_texts(const void *left, const void *right) {
    return text_compare(*(const struct text *)left, *(const struct text *)right);
}

static enum status intern_label(struct chunk *chunk, const struct event_batch *events,
                                const struct event *event, uint32_t *out, struct error *err) {
    topic_id topics[EVENT_MAX_TOPICS];
    struct text names[EVENT_MAX_TOPICS];
    uint32_t count = intern_topics(chunk, events, event, topics);
    for (uint32_t i = 0; i < count; i++) {
        names[i] = dictionary_name(&chunk->sets[IMAGE_TOPIC_NAMES].names, topics[i]);
    }
    qsort(names, count, sizeof *names, compare_texts);
    chunk->label.length = 0;
    for (uint32_t i = 0; i < count; i++) encode_text(&chunk->label, names[i]);
    if (chunk->label.length > NAME_SET_MAX_BYTES) {
        return error_set(err, STATUS_TOO_LARGE, "the topics of a follow by %s take over %d bytes",
                         text_quote(event_batch_text(events, event->user)).string,
                         NAME_SET_MAX_BYTES);
    }
    *out = name_set_intern(&chunk->sets[IMAGE_LABELS], buffer_text(&chunk->label));
    return STATUS_OK;
}

static enum status add_event(struct chunk *chunk, const struct event_batch *events,
                             const struct event *event, node_id user, node_id target,
                             struct error *err) {
    struct name_set *accounts = &chunk->sets[IMAGE_ACCOUNT_NAMES];
    struct name_facts facts = {.load = 1, .first_seen = seconds_from_ms(event->time_ms)};
    struct build_row row = {.owner = user};
    if (event_type_has_target(event->type)) {
        /* An account that follows or blocks itself comes to exist, and no more. */
        name_set_note(accounts, target, facts);
        if (target == user) return STATUS_OK;
        row.value.other = target;
    }
    if (event_type_moves_clock(event->type)) {
        facts.last_active = facts.first_seen;
        row.value.time_ms = MAX(event->time_ms, 0);
    }
    name_set_note(accounts, user, facts);
    switch (event->type) {
    case EVENT_FOLLOW:
        row.table = BUILD_FOLLOWS;
        if (event->item_count) {
            TRY(intern_label(chunk, events, event, &row.value.extra, err));
            row.value.extra++;
        }
        encode_row(&chunk->rows, row, NULL);
        return STATUS_OK;
    case EVENT_BLOCK:
        row.table = BUILD_BLOCKS;
        encode_row(&chunk->rows, row, NULL);
        return STATUS_OK;
    case EVENT_ATTRIBUTES:
        row.table = BUILD_ATTRIBUTES;
        for (uint32_t i = 0; i < event->item_count; i++) {
            row.value.other =
                name_set_intern(&chunk->sets[IMAGE_TAG_NAMES], item_at(events, event, i));
            encode_row(&chunk->rows, row, NULL);
        }
        return STATUS_OK;
    case EVENT_POST: {
        topic_id topics[EVENT_MAX_TOPICS];
        row.table = BUILD_POSTS;
        row.value.other = intern_topics(chunk, events, event, topics);
        row.value.extra = (uint32_t)(event->count - 1);
        encode_row(&chunk->rows, row, topics);
        return STATUS_OK;
    }
    default:
        return error_set(err, STATUS_INVALID, "an image cannot be built from %s events",
                         event_type_name(event->type));
    }
}

enum status chunk_add(struct chunk *chunk, const struct event_batch *events, struct error *err) {
    for (size_t first = 0; first < events->count; first += DICTIONARY_GROUP / 2) {
        const struct event *group = &events->events[first];
        size_t count = MIN(events->count - first, DICTIONARY_GROUP / 2);
        struct text names[DICTIONARY_GROUP];
        node_id ids[DICTIONARY_GROUP];
        for (size_t i = 0; i < count; i++) {
            names[i] = event_batch_text(events, group[i].user);
            names[count + i] = event_batch_text(events, group[i].target);
        }
        name_set_intern_group(&chunk->sets[IMAGE_ACCOUNT_NAMES], names, 2 * count, ids);
        for (size_t i = 0; i < count; i++) {
            TRY(add_event(chunk, events, &group[i], ids[i], ids[count + i], err));
        }
    }
    return STATUS_OK;
}

void chunk_finish(struct chunk *chunk, struct buffer *names, struct buffer *rows) {
    for (enum image_dictionary kind = 0; kind < BUILD_NAME_KINDS; kind++) {
        for (uint32_t id = 0; id < chunk->sets[kind].names.count; id++) {
            name_set_encode(&chunk->sets[kind], kind, id, names);
        }
    }
    *rows = chunk->rows;
    chunk->rows = (struct buffer){0};
}

static uint32_t find_name(const struct build_plan *plan, struct name_record record) {
    if (record.kind != IMAGE_LABELS) {
        return dictionary_find(&plan->dictionaries[record.kind], record.name);
    }
    topic_id topics[EVENT_MAX_TOPICS];
    uint32_t count = 0;
    for (struct decoder in = decoder_of(record.name);
         decoder_left(&in) && count < EVENT_MAX_TOPICS;) {
        topics[count++] = dictionary_find(&plan->dictionaries[IMAGE_TOPIC_NAMES], decode_text(&in));
    }
    sort_u32(topics, count);
    return dictionary_find(&plan->dictionaries[IMAGE_LABELS],
                           (struct text){(const char *)topics, count * sizeof *topics});
}

/* From a chunk's ids to the image's, by kind of name. */
struct translation {
    uint32_t *ids[BUILD_NAME_KINDS];
    size_t capacities[BUILD_NAME_KINDS];
    uint32_t counts[BUILD_NAME_KINDS];
};

static enum status translate_names(const struct build_plan *plan, struct text names,
                                   struct translation *out, struct error *err) {
    struct decoder in = decoder_of(names);
    for (struct name_record record; decode_name(&in, &record);) {
        uint32_t id = find_name(plan, record);
        if (id == NO_ID) {
            return error_set(err, STATUS_INVALID,
                             "a table changed during the build: it was read again, and now has %s",
                             text_quote(record.name).string);
        }
        enum image_dictionary kind = record.kind;
        MEM_RESERVE(out->ids[kind], out->capacities[kind], (size_t)out->counts[kind] + 1);
        out->ids[kind][out->counts[kind]++] = id;
    }
    return block_status(&in, err);
}

static enum status route_rows(const struct build_plan *plan, const struct translation *translation,
                              struct text rows, struct buffer *parts, struct error *err) {
    uint32_t *const *ids = translation->ids;
    struct decoder in = decoder_of(rows);
    topic_id topics[EVENT_MAX_TOPICS];
    for (struct build_row row; decode_row(&in, translation->counts, &row, topics);) {
        struct row_value *value = &row.value;
        row.owner = ids[IMAGE_ACCOUNT_NAMES][row.owner];
        if (row.table == BUILD_POSTS) {
            for (uint32_t i = 0; i < value->other; i++)
                topics[i] = ids[IMAGE_TOPIC_NAMES][topics[i]];
        } else if (row.table == BUILD_ATTRIBUTES) {
            value->other = ids[IMAGE_TAG_NAMES][value->other];
        } else {
            value->other = ids[IMAGE_ACCOUNT_NAMES][value->other];
            if (value->extra) value->extra = ids[IMAGE_LABELS][value->extra - 1] + 1;
        }
        send_row(plan, parts, row, topics);
    }
    return block_status(&in, err);
}

enum status build_route(const struct build_plan *plan, struct text names, struct text rows,
                        struct buffer *parts, struct error *err) {
    struct translation translation = {0};
    for (int kind = 0; kind < BUILD_NAME_KINDS; kind++) translation.ids[kind] = mem_alloc(0);
    enum status st = translate_names(plan, names, &translation, err);
    if (st == STATUS_OK) st = route_rows(plan, &translation, rows, parts, err);
    for (int kind = 0; kind < BUILD_NAME_KINDS; kind++) free(translation.ids[kind]);
    return st;
}
