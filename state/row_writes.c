#include "state/row_writes.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "state/database.h"

struct row_write {
    size_t offset;       /* Of the key, which the value follows. */
    uint32_t key_length; /* 0 in a free slot. */
    uint32_t value_length;
};

static struct text key_of(const struct row_writes *writes, const struct row_write *write) {
    return (struct text){writes->bytes.data + write->offset, write->key_length};
}

static struct text value_of(const struct row_writes *writes, const struct row_write *write) {
    return (struct text){writes->bytes.data + write->offset + write->key_length,
                         write->value_length};
}

/* The key's slot, or the free one where it would go. The table's address seeds the hash. */
static struct row_write *find(const struct row_writes *writes, struct text key) {
    for (size_t at = XXH3_64bits_withSeed(key.data, key.length, (uintptr_t)writes->slots);; at++) {
        struct row_write *slot = &writes->slots[at & (writes->slot_count - 1)];
        if (slot->key_length == 0 || text_equal(key_of(writes, slot), key)) return slot;
    }
}

static void grow(struct row_writes *writes) {
    struct row_write *old = writes->slots;
    size_t old_count = writes->slot_count;
    writes->slot_count = MAX(4 * old_count, 64);
    writes->slots = mem_zeroed(writes->slot_count, sizeof *old);
    for (size_t i = 0; i < old_count; i++) {
        if (old[i].key_length) *find(writes, key_of(writes, &old[i])) = old[i];
    }
    free(old);
}

void row_writes_put(struct row_writes *writes, struct text key, struct text value) {
    if (2 * writes->count >= writes->slot_count) grow(writes);
    struct row_write *slot = find(writes, key);
    writes->count += slot->key_length == 0;
    *slot = (struct row_write){writes->bytes.length, (uint32_t)key.length, (uint32_t)value.length};
    buffer_add_text(&writes->bytes, key);
    buffer_add_text(&writes->bytes, value);
}

bool row_writes_get(const struct row_writes *writes, struct text key, struct text *value) {
    const struct row_write *slot = writes->count ? find(writes, key) : NULL;
    if (slot == NULL || slot->key_length == 0) return false;
    *value = value_of(writes, slot);
    return true;
}

void row_writes_list_keys(const struct row_writes *writes, struct text prefix, struct buffer *out) {
    for (size_t i = 0; i < writes->slot_count; i++) {
        if (writes->slots[i].key_length < prefix.length) continue;
        struct text key = key_of(writes, &writes->slots[i]);
        if (memcmp(key.data, prefix.data, prefix.length) == 0) encode_text(out, key);
    }
}

static int compare_keys(const void *a, const void *b, void *writes) {
    return text_compare(key_of(writes, a), key_of(writes, b));
}

void row_writes_drain(struct row_writes *writes, rocksdb_writebatch_t *batch,
                      rocksdb_column_family_handle_t *family) {
    size_t count = 0;
    for (size_t i = 0; i < writes->slot_count; i++) {
        if (writes->slots[i].key_length) writes->slots[count++] = writes->slots[i];
    }
    if (count) qsort_r(writes->slots, count, sizeof *writes->slots, compare_keys, writes);
    for (size_t i = 0; i < count; i++) {
        batch_put(batch, family, key_of(writes, &writes->slots[i]),
                  value_of(writes, &writes->slots[i]));
    }
    free(writes->slots);
    buffer_free(&writes->bytes);
    *writes = (struct row_writes){0};
}
