#include "core/image/reader.h"

#include <inttypes.h>

#include "core/graph/activity.h"

static bool map_shelf(struct text bytes, uint32_t kind, uint32_t most_rows,
                      struct mapped_shelf *out) {
    size_t element = image_element_bytes(kind);
    if (!image_table_has_starts(kind)) {
        *out = (struct mapped_shelf){.data = bytes.data,
                                     .row_count = (uint32_t)(bytes.length / element)};
        return bytes.length % element == 0 && bytes.length / element <= most_rows;
    }
    const uint64_t *numbers = (const uint64_t *)bytes.data;
    if (bytes.length < sizeof *numbers || numbers[0] > most_rows) return false;
    uint32_t rows = (uint32_t)numbers[0];
    size_t head = (rows + 2) * sizeof *numbers;
    if (bytes.length < head) return false;
    *out =
        (struct mapped_shelf){.starts = numbers + 1, .data = bytes.data + head, .row_count = rows};
    return out->starts[0] == 0 && (bytes.length - head) % element == 0 &&
           out->starts[rows] == (bytes.length - head) / element;
}

enum status image_map_table(const struct image_sections *sections, uint32_t kind, uint32_t bound,
                            struct mapped_table *out, struct error *err) {
    struct image_sections own = image_sections_of(sections, kind);
    uint64_t shelf_count = own.count ? (uint64_t)own.items[own.count - 1].index + 1 : 0;
    if (own.count && (shelf_count - 1) * MAPPED_SHELF_ROWS >= bound) {
        return error_set(err, STATUS_CORRUPT, "it is damaged: table %u has too many rows", kind);
    }
    struct mapped_shelf *shelves = mem_zeroed(shelf_count, sizeof *shelves);
    for (size_t i = 0; i < own.count; i++) {
        uint32_t index = own.items[i].index;
        uint32_t most_rows = MIN(bound - index * MAPPED_SHELF_ROWS, MAPPED_SHELF_ROWS);
        if (map_shelf(own.items[i].bytes, kind, most_rows, &shelves[index])) continue;
        free(shelves);
        return error_set(err, STATUS_CORRUPT, "it is damaged: section %u.%u has the wrong size",
                         kind, index);
    }
    *out = (struct mapped_table){shelves, (uint32_t)shelf_count};
    return STATUS_OK;
}

void image_unmap_table(struct mapped_table table) {
    free((void *)table.shelves);
}

enum status image_map_dictionary(const struct image_sections *sections, enum image_dictionary which,
                                 struct dictionary *out, struct error *err) {
    enum { COUNT, SEED, FIRST_SLOT };
    struct text bytes = image_section(sections, IMAGE_SLOTS, which);
    const uint64_t *numbers = (const uint64_t *)bytes.data;
    size_t slot_count = MAX(bytes.length / sizeof *numbers, FIRST_SLOT) - FIRST_SLOT;
    if (slot_count == 0 || (slot_count & (slot_count - 1)) || slot_count > UINT64_C(1) << 32 ||
        numbers[COUNT] >= MIN(slot_count, INT32_MAX)) {
        return error_set(err, STATUS_CORRUPT,
                         "it is damaged: dictionary %u has no sound hash table", which);
    }
    struct dictionary dictionary = {.slots = (const _Atomic uint64_t *)(numbers + FIRST_SLOT),
                                    .slot_mask = slot_count - 1,
                                    .seed = numbers[SEED],
                                    .count = (uint32_t)numbers[COUNT],
                                    .padding = image_name_padding(which)};
    TRY(image_map_table(sections, IMAGE_NAMES + which, dictionary.count, &dictionary.mapped, err));
    *out = dictionary;
    return STATUS_OK;
}

static bool map_log(struct text bytes, uint32_t floor, struct recent_log *out) {
    size_t count = bytes.length / sizeof *out->entries;
    *out = (struct recent_log){(const struct recent_entry *)bytes.data, (uint32_t)count, floor};
    return bytes.length % sizeof *out->entries == 0 && count <= (size_t)2 * RECENT_KEPT;
}

static bool read_head(const struct image_sections *sections, struct snapshot *snapshot) {
    struct text bytes = image_section(sections, IMAGE_HEAD, 0);
    const struct image_head *head = (const struct image_head *)bytes.data;
    if (bytes.length < sizeof *head) return false;
    snapshot->seq = head->seq;
    snapshot->changed_seq = head->changed_seq;
    snapshot->events = head->events;
    snapshot->deletions = head->deletions;
    snapshot->follow_count = head->follow_count;
    snapshot->account_count = head->account_count;
    snapshot->clock = head->clock;

    const struct image_surface *surfaces = (const struct image_surface *)(head + 1);
    size_t count = (bytes.length - sizeof *head) / sizeof *surfaces;
    if (count < SURFACE_FIRST_NAMED || count > COUNT_OF(snapshot->feedback.surfaces)) return false;
    snapshot->feedback.named = (uint32_t)count - SURFACE_FIRST_NAMED;
    for (size_t i = 0; i < count; i++) {
        if (i != SURFACE_NONE && surfaces[i].tag >= snapshot->tags.count) return false;
        snapshot->feedback.surfaces[i] =
            (struct surface){(uint32_t)surfaces[i].tag, surfaces[i].shown, surfaces[i].accepted};
    }
    return map_log(image_section(sections, IMAGE_RECENT_FOLLOWS, 0), head->follows_floor,
                   &snapshot->recent_follows) &&
           map_log(image_section(sections, IMAGE_RECENT_POSTS, 0), head->posts_floor,
                   &snapshot->recent_posts);
}

static enum status map_parts(const struct image_sections *sections, struct snapshot *snapshot,
                             struct mapped_accounts *mapped, struct error *err) {
    for (enum image_dictionary which = 0; which < IMAGE_DICTIONARY_COUNT; which++) {
        TRY(image_map_dictionary(sections, which, image_dictionary_in(snapshot, which), err));
    }
    uint32_t nodes = snapshot->node_count = snapshot->accounts.count;
    if (!read_head(sections, snapshot)) {
        return error_set(err, STATUS_CORRUPT, "it is damaged: its head cannot be read");
    }
    TRY(image_map_table(sections, IMAGE_ACCOUNTS, nodes, &mapped->accounts, err));
    TRY(image_map_table(sections, IMAGE_MADE, nodes, &mapped->made, err));
    TRY(image_map_table(sections, IMAGE_GAINED, nodes, &mapped->gained, err));
    TRY(image_map_table(sections, IMAGE_PROFILES, nodes, &mapped->profiles, err));
    for (enum column_name name = 0; name < SNAPSHOT_COLUMN_COUNT; name++) {
        TRY(image_map_table(sections, IMAGE_LISTS + name, image_column_rows(snapshot, name),
                            &snapshot->columns[name].mapped, err));
    }
    return STATUS_OK;
}

enum status image_map_graph(const struct image_sections *sections, const struct snapshot **out,
                            struct error *err) {
    struct snapshot *snapshot = snapshot_create_detached();
    struct mapped_accounts *mapped = mem_zeroed(1, sizeof *mapped);
    snapshot->mapped = mapped;
    enum status st = map_parts(sections, snapshot, mapped, err);
    if (st == STATUS_OK) {
        *out = snapshot;
    } else {
        image_unmap_graph(snapshot);
    }
    return st;
}

void image_unmap_graph(const struct snapshot *snapshot) {
    if (snapshot == NULL) return;
    for (enum image_dictionary which = 0; which < IMAGE_DICTIONARY_COUNT; which++) {
        image_unmap_table(image_dictionary_in((struct snapshot *)snapshot, which)->mapped);
    }
    for (enum column_name name = 0; name < SNAPSHOT_COLUMN_COUNT; name++) {
        image_unmap_table(snapshot->columns[name].mapped);
    }
    image_unmap_table(snapshot->mapped->accounts);
    image_unmap_table(snapshot->mapped->made);
    image_unmap_table(snapshot->mapped->gained);
    image_unmap_table(snapshot->mapped->profiles);
    free((void *)snapshot->mapped);
    free((void *)snapshot);
}
