#include "core/tr/lists.h"

#include <math.h>

static void lists_destroy(void *object) {
    struct landmark_lists *lists = object;
    free(lists->entries);
    region_free(&lists->region);
    free(lists);
}

struct landmark_lists *landmark_lists_create(void) {
    struct landmark_lists *lists = mem_zeroed(1, sizeof *lists);
    shared_init(&lists->shared, lists_destroy);
    return lists;
}

static uint32_t entry_count(const struct landmark_lists *lists) {
    return lists->starts[lists->topic_count + 1];
}

size_t landmark_lists_bytes(const struct landmark_lists *lists) {
    if (lists == NULL) return 0;
    return sizeof *lists + entry_count(lists) * sizeof *lists->entries +
           region_heap_bytes(&lists->region);
}

void landmark_lists_encode(const struct landmark_lists *lists, struct buffer *out) {
    encode_varint(out, lists->topic_count);
    for (uint32_t i = 0; i < lists->topic_count; i++) encode_varint(out, lists->topics[i]);
    for (uint32_t i = 0; i <= lists->topic_count; i++) {
        encode_varint(out, landmark_list_at(lists, i).count);
    }
    buffer_append(out, lists->entries, entry_count(lists) * sizeof *lists->entries);
    region_encode(&lists->region, out);
}

static void decode_entries(struct landmark_lists *lists, struct decoder *in, uint32_t node_count) {
    size_t room = MIN(decoder_left(in) / sizeof *lists->entries, UINT32_MAX - 1);
    for (uint32_t i = 0; i <= lists->topic_count; i++) {
        lists->starts[i + 1] = lists->starts[i] + decode_below(in, room - lists->starts[i] + 1);
    }
    lists->entries = mem_resize(NULL, entry_count(lists), sizeof *lists->entries);
    decode_bytes(in, lists->entries, entry_count(lists) * sizeof *lists->entries);
    for (uint32_t i = 0; i < entry_count(lists); i++) {
        struct list_entry entry = lists->entries[i];
        if (entry.node >= node_count || !isfinite(entry.score) || entry.score <= 0)
            decoder_fail(in);
    }
}

const struct landmark_lists *landmark_lists_decode(struct text bytes,
                                                   const struct snapshot *snapshot) {
    struct decoder in = decoder_of(bytes);
    struct landmark_lists *lists = landmark_lists_create();
    lists->topic_count = decode_below(&in, TOPIC_QUERY_CAPACITY + 1);
    for (uint32_t i = 0; i < lists->topic_count; i++) {
        lists->topics[i] = decode_below(&in, snapshot->topics.count);
    }
    decode_entries(lists, &in, snapshot->node_count);
    region_decode(&lists->region, &in);
    if (decoder_finished(&in)) return lists;
    shared_release(lists);
    return NULL;
}
