#include "core/image/writer.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "core/graph/activity.h"

enum { CHUNK_BYTES = 256 << 10 };

struct image_writer {
    struct image_sink sink;
    enum status status;
    struct error failure;
    XXH3_state_t *hash; /* Of what the sink has taken. */
    struct buffer pending;
    uint64_t size;
    struct image_entry *entries;
    size_t entry_count;
    size_t entry_capacity;
};

static void emit(struct image_writer *writer, struct text bytes) {
    if (writer->status != STATUS_OK || bytes.length == 0) return;
    XXH3_64bits_update(writer->hash, bytes.data, bytes.length);
    writer->status = writer->sink.write(writer->sink.context, bytes, &writer->failure);
}

static void flush(struct image_writer *writer) {
    emit(writer, buffer_text(&writer->pending));
    writer->pending.length = 0;
}

void image_append(struct image_writer *writer, const void *bytes, size_t size) {
    writer->size += size;
    for (size_t done = 0, part = 0; done < size; done += part) {
        part = MIN(size - done, CHUNK_BYTES - writer->pending.length);
        buffer_append(&writer->pending, (const char *)bytes + done, part);
        if (writer->pending.length == CHUNK_BYTES) flush(writer);
    }
}

void image_align(struct image_writer *writer) {
    static const char zeros[IMAGE_ALIGNMENT] = {0};
    image_append(writer, zeros, (0 - writer->size) % IMAGE_ALIGNMENT);
}

struct image_writer *image_writer_create(struct image_sink sink) {
    struct image_writer *writer = mem_zeroed(1, sizeof *writer);
    writer->sink = sink;
    writer->hash = XXH3_createState();
    if (writer->hash == NULL) abort();
    XXH3_64bits_reset(writer->hash);
    image_append(writer, IMAGE_MAGIC, sizeof IMAGE_MAGIC - 1);
    return writer;
}

void image_writer_destroy(struct image_writer *writer) {
    if (writer == NULL) return;
    XXH3_freeState(writer->hash);
    buffer_free(&writer->pending);
    free(writer->entries);
    free(writer);
}

bool image_writer_failed(const struct image_writer *writer) {
    return writer->status != STATUS_OK;
}

static void end_section(struct image_writer *writer) {
    if (writer->entry_count == 0) return;
    struct image_entry *entry = &writer->entries[writer->entry_count - 1];
    entry->size = writer->size - entry->offset;
    image_align(writer);
}

void image_begin(struct image_writer *writer, uint32_t kind, uint32_t index) {
    end_section(writer);
    MEM_RESERVE(writer->entries, writer->entry_capacity, writer->entry_count + 1);
    writer->entries[writer->entry_count++] = (struct image_entry){kind, index, writer->size, 0};
}

enum status image_writer_finish(struct image_writer *writer, struct image_file_sum *sum,
                                struct error *err) {
    end_section(writer);
    image_append(writer, writer->entries, writer->entry_count * sizeof *writer->entries);
    struct image_footer footer = {.format = IMAGE_FORMAT,
                                  .entry_count = (uint32_t)writer->entry_count};
    memcpy(footer.magic, IMAGE_MAGIC, sizeof footer.magic);
    image_append(writer, &footer, offsetof(struct image_footer, checksum));
    flush(writer);
    footer.checksum = XXH3_64bits_digest(writer->hash);
    image_append(writer, &footer.checksum, sizeof footer.checksum);
    flush(writer);
    if (writer->status != STATUS_OK) *err = writer->failure;
    if (sum) *sum = (struct image_file_sum){writer->size, footer.checksum};
    return writer->status;
}

static void append_u64(struct image_writer *writer, uint64_t value) {
    image_append(writer, &value, sizeof value);
}

/* All of a shelf but its elements. Returns false, having written nothing, if it has none. */
static bool begin_shelf(struct image_writer *writer, uint32_t kind, uint32_t shelf,
                        uint32_t row_count, const uint64_t *starts) {
    while (row_count > 0 && starts[row_count - 1] == starts[row_count]) row_count--;
    if (row_count == 0) return false;
    image_begin(writer, kind, shelf);
    append_u64(writer, row_count);
    for (uint32_t row = 0; row <= row_count; row++) append_u64(writer, starts[row] - starts[0]);
    return true;
}

void image_put_shelf(struct image_writer *writer, uint32_t kind, uint32_t shelf, uint32_t row_count,
                     const uint64_t *starts, const void *data) {
    const char *bytes = data;
    size_t element = image_element_bytes(kind);
    if (starts) {
        if (!begin_shelf(writer, kind, shelf, row_count, starts)) return;
        image_append(writer, bytes + starts[0] * element,
                     (starts[row_count] - starts[0]) * element);
        return;
    }
    size_t size = row_count * element;
    while (size > 0 && bytes[size - 1] == 0) size--;
    if (size == 0) return;
    image_begin(writer, kind, shelf);
    image_append(writer, bytes, (size + element - 1) / element * element);
}

void image_end_row(struct image_writer *writer, struct image_shelf *draft, uint32_t id,
                   uint32_t bound) {
    draft->starts[++draft->row_count] = draft->data.length / image_element_bytes(draft->kind);
    if (draft->row_count < MAPPED_SHELF_ROWS && id + 1 < bound) return;
    image_put_shelf(writer, draft->kind, id / MAPPED_SHELF_ROWS, draft->row_count,
                    image_table_has_starts(draft->kind) ? draft->starts : NULL, draft->data.data);
    draft->row_count = 0;
    draft->data.length = 0;
}

static void append_zeros(struct buffer *out, size_t count) {
    memset(buffer_reserve(out, count), 0, count);
    out->length += count;
}

void image_put_dictionary(struct image_writer *writer, enum image_dictionary which, uint32_t count,
                          struct text (*name_at)(const void *context, uint32_t id),
                          const void *context) {
    /* The seed is a hash of all the names, so that nobody can choose names that collide. */
    struct dictionary hashing = {0};
    struct image_shelf draft = {.kind = IMAGE_NAMES + which};
    for (uint32_t id = 0; id < count; id++) {
        struct text name = name_at(context, id);
        hashing.seed = dictionary_hash(&hashing, name);
        buffer_add_text(&draft.data, name);
        append_zeros(&draft.data, image_name_padding(which));
        image_end_row(writer, &draft, id, count);
    }
    buffer_free(&draft.data);

    uint64_t slot_count = 1;
    while (slot_count * 5 / 8 < count) slot_count *= 2;
    struct scratch scratch = {0};
    uint64_t *slots = SCRATCH_NEW(&scratch, uint64_t, slot_count);
    if (writer->status == STATUS_OK) writer->status = scratch_status(&scratch, &writer->failure);
    for (uint32_t id = 0; slots && id < count; id++) {
        uint64_t hash = dictionary_hash(&hashing, name_at(context, id));
        uint64_t at = hash & (slot_count - 1);
        while (slots[at] != 0) at = (at + 1) & (slot_count - 1);
        slots[at] = dictionary_slot(hash, id);
    }
    image_begin(writer, IMAGE_SLOTS, which);
    append_u64(writer, count);
    append_u64(writer, hashing.seed);
    if (slots) image_append(writer, slots, slot_count * sizeof *slots);
    scratch_release(&scratch);
}

static void put_log(struct image_writer *writer, uint32_t kind, const struct snapshot *snapshot,
                    struct recent_log log,
                    bool (*is_live)(const struct snapshot *, struct recent_entry)) {
    image_begin(writer, kind, 0);
    for (uint32_t i = 0; i < log.count; i++) {
        struct recent_entry entry = log.entries[i];
        if (!is_live(snapshot, entry))
            entry = (struct recent_entry){.user = NO_ID, .time = entry.time};
        /* Spelled out, because the struct has a spare bit. */
        uint32_t bits = (uint32_t)entry.user_generation |
                        (uint32_t)entry.target_generation << GENERATION_BITS |
                        (uint32_t)entry.counted_before << 2 * GENERATION_BITS;
        uint32_t words[] = {entry.user, entry.target, entry.time, bits};
        image_append(writer, words, sizeof words);
    }
}

void image_put_head(struct image_writer *writer, const struct snapshot *snapshot) {
    image_begin(writer, IMAGE_HEAD, 0);
    struct image_head head = {.seq = snapshot->seq,
                              .changed_seq = snapshot->changed_seq,
                              .events = snapshot->events,
                              .deletions = snapshot->deletions,
                              .follow_count = snapshot->follow_count,
                              .account_count = snapshot->account_count,
                              .clock = snapshot->clock,
                              .follows_floor = snapshot->recent_follows.floor,
                              .posts_floor = snapshot->recent_posts.floor};
    image_append(writer, &head, sizeof head);
    for (uint32_t i = 0; i < SURFACE_FIRST_NAMED + snapshot->feedback.named; i++) {
        const struct surface *surface = &snapshot->feedback.surfaces[i];
        struct image_surface stored = {i == SURFACE_NONE ? 0 : surface->tag, surface->shown,
                                       surface->accepted};
        image_append(writer, &stored, sizeof stored);
    }
    put_log(writer, IMAGE_RECENT_FOLLOWS, snapshot, snapshot->recent_follows,
            recent_follow_is_live);
    put_log(writer, IMAGE_RECENT_POSTS, snapshot, snapshot->recent_posts, recent_post_is_live);
}

void image_append_profile(struct buffer *out, const struct profile *profile) {
    if (profile == NULL) return;
    size_t end = out->length + image_profile_bytes(profile->count);
    struct profile head = {profile->posts, profile->latest_ms, profile->total, profile->count, 0};
    buffer_append(out, &head, sizeof head);
    buffer_append(out, profile->weights, profile->count * (sizeof(double) + sizeof(topic_id)));
    append_zeros(out, end - out->length);
}

static void append_list(struct buffer *out, const struct snapshot *snapshot, enum column_name name,
                        uint32_t id) {
    if (name == COLUMN_LABELS) {
        struct id_map_cursor cursor = {.map = snapshot_labels(snapshot, id)};
        for (uint32_t pair[2]; id_map_next(&cursor, &pair[0], &pair[1]);) {
            buffer_append(out, pair, sizeof pair);
        }
    } else if (name == COLUMN_HOLDS) {
        struct holds holds = snapshot_holds(snapshot, id);
        for (uint32_t i = 0; i < holds.count; i++) {
            const struct hold *hold = &holds.items[i];
            if (hold_in_force(snapshot, hold, 0)) buffer_append(out, hold, sizeof *hold);
        }
    } else {
        struct contacts contacts = snapshot_contacts(snapshot, name, id);
        for (uint32_t i = 0; i < contacts.count; i++) {
            const struct contact *contact = &contacts.items[i];
            struct contact voided = {.other = NO_ID, .time = contact->time};
            buffer_append(out, contact_is_live(snapshot, contact) ? contact : &voided,
                          sizeof voided);
        }
    }
}

static void append_row(struct buffer *out, const struct snapshot *snapshot, uint32_t kind,
                       uint32_t id) {
    if (kind == IMAGE_ACCOUNTS) {
        struct account account = snapshot_account(snapshot, id);
        struct mapped_account row = {account.deletions * ACCOUNT_STATE_BOUND + account.state,
                                     account.attribute_set, snapshot_first_seen(snapshot, id)};
        buffer_append(out, &row, sizeof row);
    } else if (kind == IMAGE_MADE) {
        buffer_append(out, snapshot_made_counts(snapshot, id), sizeof(struct made_counts));
    } else if (kind == IMAGE_GAINED) {
        buffer_append(out, snapshot_gained_counts(snapshot, id), sizeof(struct gained_counts));
    } else if (kind == IMAGE_PROFILES) {
        image_append_profile(out, snapshot_account(snapshot, id).profile);
    } else {
        append_list(out, snapshot, (enum column_name)(kind - IMAGE_LISTS), id);
    }
}

static void put_table(struct image_writer *writer, const struct snapshot *snapshot, uint32_t kind) {
    struct image_shelf draft = {.kind = kind};
    for (node_id node = 0; node < snapshot->node_count && !image_writer_failed(writer); node++) {
        append_row(&draft.data, snapshot, kind, node);
        image_end_row(writer, &draft, node, snapshot->node_count);
    }
    buffer_free(&draft.data);
}

/* Straight from the graph, since a shelf of celebrities is too large to copy. */
static void put_id_lists(struct image_writer *writer, const struct snapshot *snapshot,
                         enum column_name name) {
    uint32_t bound = image_column_rows(snapshot, name);
    uint64_t starts[MAPPED_SHELF_ROWS + 1] = {0};
    for (uint32_t first = 0; first < bound && !image_writer_failed(writer);
         first += MAPPED_SHELF_ROWS) {
        uint32_t rows = MIN(bound - first, MAPPED_SHELF_ROWS);
        for (uint32_t row = 0; row < rows; row++) {
            starts[row + 1] = starts[row] + snapshot_list(snapshot, name, first + row).count;
        }
        if (!begin_shelf(writer, IMAGE_LISTS + name, first / MAPPED_SHELF_ROWS, rows, starts))
            continue;
        for (uint32_t row = 0; row < rows; row++) {
            ID_LIST_FOREACH_BLOCK(block, snapshot_list(snapshot, name, first + row)) {
                image_append(writer, block.ids, block.count * sizeof *block.ids);
            }
        }
    }
}

struct shown_names {
    const struct dictionary *names;
    const struct renumbering *hidden;
    struct buffer *placeholder;
};

/* A placeholder is no real name: a tag has no control character, and a topic no capital letter. */
static struct text shown_name(const void *context, uint32_t id) {
    const struct shown_names *shown = context;
    if (!renumbering_drops(shown->hidden, id)) return dictionary_name(shown->names, id);
    shown->placeholder->length = 0;
    buffer_add_string(shown->placeholder, "\x01U");
    buffer_add_decimal(shown->placeholder, id);
    return buffer_text(shown->placeholder);
}

void image_put_graph(struct image_writer *writer, const struct snapshot *snapshot) {
    image_put_graph_hiding(writer, snapshot, (const struct renumbering[NAME_KIND_COUNT]){0});
}

void image_put_graph_hiding(struct image_writer *writer, const struct snapshot *snapshot,
                            const struct renumbering unused[NAME_KIND_COUNT]) {
    image_put_head(writer, snapshot);
    struct buffer placeholder = {0};
    const struct renumbering none = {0};
    for (enum image_dictionary which = 0; which < IMAGE_DICTIONARY_COUNT; which++) {
        bool hides = which == IMAGE_TOPIC_NAMES || which == IMAGE_TAG_NAMES;
        struct shown_names shown = {image_dictionary_in((struct snapshot *)snapshot, which),
                                    hides ? &unused[which] : &none, &placeholder};
        image_put_dictionary(writer, which, shown.names->count, shown_name, &shown);
    }
    buffer_free(&placeholder);
    for (uint32_t kind = IMAGE_ACCOUNTS; kind <= IMAGE_PROFILES; kind++) {
        put_table(writer, snapshot, kind);
    }
    for (enum column_name name = 0; name < SNAPSHOT_COLUMN_COUNT; name++) {
        if (name == COLUMN_ACCOUNTS) continue;
        if (column_entry_bytes(name) == sizeof(node_id)) {
            put_id_lists(writer, snapshot, name);
        } else {
            put_table(writer, snapshot, IMAGE_LISTS + name);
        }
    }
}
