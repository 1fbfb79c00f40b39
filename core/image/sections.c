#include "core/image/sections.h"

#include <inttypes.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum { MAGIC_BYTES = sizeof IMAGE_MAGIC - 1 };

enum status image_format_check(uint64_t format, struct error *err) {
    if (format == 0) return error_set(err, STATUS_CORRUPT, "it is damaged: there is no format 0");
    if (format <= IMAGE_FORMAT) return STATUS_OK;
    return error_set(err, STATUS_CORRUPT,
                     "it has format %" PRIu64 ", newer than the format %d of this release, and "
                     "needs a newer cairn",
                     format, IMAGE_FORMAT);
}

static const struct image_footer *footer_of(struct text file) {
    return (const struct image_footer *)(file.data + file.length) - 1;
}

enum status image_file_check(struct text file, bool verify, struct image_file_sum *out,
                             struct error *err) {
    if (file.length < MAGIC_BYTES || memcmp(file.data, IMAGE_MAGIC, MAGIC_BYTES) != 0) {
        return error_set(err, STATUS_CORRUPT,
                         "it is damaged: it does not start as an image's file");
    }
    if (file.length < MAGIC_BYTES + sizeof(struct image_footer) || file.length % IMAGE_ALIGNMENT ||
        memcmp(footer_of(file)->magic, IMAGE_MAGIC, MAGIC_BYTES) != 0) {
        return error_set(err, STATUS_CORRUPT, "it is truncated or damaged: it has no footer");
    }
    const struct image_footer *footer = footer_of(file);
    if (verify &&
        XXH3_64bits(file.data, file.length - sizeof footer->checksum) != footer->checksum) {
        return error_set(err, STATUS_CORRUPT, "it is damaged: its checksum does not match");
    }
    TRY(image_format_check(footer->format, err));
    size_t room = file.length - MAGIC_BYTES - sizeof *footer;
    if (footer->entry_count > room / sizeof(struct image_entry)) {
        return error_set(err, STATUS_CORRUPT, "it is damaged: it lists too many sections");
    }
    const struct image_entry *entries = (const struct image_entry *)footer - footer->entry_count;
    uint64_t end = (uint64_t)((const char *)entries - file.data);
    for (uint64_t i = 0, next = MAGIC_BYTES; i < footer->entry_count; i++) {
        struct image_entry entry = entries[i];
        if (entry.offset % IMAGE_ALIGNMENT || entry.offset < next || entry.offset > end ||
            entry.size > end - entry.offset) {
            return error_set(err, STATUS_CORRUPT, "it is damaged: a section is out of place");
        }
        next = entry.offset + entry.size;
    }
    *out = (struct image_file_sum){file.length, footer->checksum};
    return STATUS_OK;
}

static uint64_t key_of(uint32_t kind, uint32_t index) {
    return (uint64_t)kind << 32 | index;
}

static int compare_sections(const void *left, const void *right) {
    const struct image_section *a = left;
    const struct image_section *b = right;
    uint64_t first = key_of(a->kind, a->index);
    uint64_t second = key_of(b->kind, b->index);
    return (first > second) - (first < second);
}

static bool is_result(uint32_t kind) {
    return kind >= IMAGE_RANK && kind < IMAGE_DAEMON;
}

enum status image_sections_add(struct image_sections *sections, const struct text *files,
                               size_t count, struct error *err) {
    size_t total = sections->count;
    for (size_t i = 0; i < count; i++) total += footer_of(files[i])->entry_count;
    struct image_sections all = {mem_resize(NULL, total, sizeof *all.items), 0};
    for (size_t i = 0; i < count; i++) {
        const struct image_footer *footer = footer_of(files[i]);
        const struct image_entry *end = (const struct image_entry *)footer;
        for (const struct image_entry *entry = end - footer->entry_count; entry < end; entry++) {
            all.items[all.count++] = (struct image_section){
                entry->kind, entry->index, {files[i].data + entry->offset, entry->size}};
        }
    }
    qsort(all.items, all.count, sizeof *all.items, compare_sections);
    const struct image_sections added = all;
    for (size_t i = 0; i < sections->count; i++) {
        struct image_section old = sections->items[i];
        if (is_result(old.kind) && image_section(&added, old.kind, old.index).data) continue;
        all.items[all.count++] = old;
    }
    qsort(all.items, all.count, sizeof *all.items, compare_sections);
    image_sections_free(sections);
    *sections = all;
    for (size_t i = 1; i < all.count; i++) {
        if (compare_sections(&all.items[i - 1], &all.items[i]) != 0) continue;
        return error_set(err, STATUS_CORRUPT, "it is damaged: it has section %u.%u twice",
                         all.items[i].kind, all.items[i].index);
    }
    return STATUS_OK;
}

void image_sections_free(struct image_sections *sections) {
    free(sections->items);
    *sections = (struct image_sections){0};
}

/* How many sections come before that key. */
static size_t position_of(const struct image_sections *sections, uint64_t key) {
    size_t low = 0;
    for (size_t high = sections->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (key_of(sections->items[middle].kind, sections->items[middle].index) < key) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

struct text image_section(const struct image_sections *sections, uint32_t kind, uint32_t index) {
    size_t at = position_of(sections, key_of(kind, index));
    if (at == sections->count) return (struct text){0};
    const struct image_section *section = &sections->items[at];
    return section->kind == kind && section->index == index ? section->bytes : (struct text){0};
}

struct image_sections image_sections_of(const struct image_sections *sections, uint32_t kind) {
    size_t first = position_of(sections, key_of(kind, 0));
    size_t count = position_of(sections, key_of(kind + 1, 0)) - first;
    return (struct image_sections){count ? sections->items + first : NULL, count};
}
