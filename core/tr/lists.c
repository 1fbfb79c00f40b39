#include "core/tr/lists.h"

#include <math.h>

#include "core/base/sort.h"
#include "core/tr/tr.h"

static void lists_destroy(void *object) {
    struct landmark_lists *lists = object;
    free(lists->entries);
    region_free(&lists->region);
    free(lists);
}

static struct landmark_lists *landmark_lists_create(void) {
    struct landmark_lists *lists = mem_zeroed(1, sizeof *lists);
    shared_init(&lists->shared, lists_destroy);
    return lists;
}

/* The Katz scores of every account that is on any list, best first. */
static struct pairs katz_of_listed(const struct propagation *propagation, uint32_t size) {
    uint32_t columns = propagation->model->topic_count + 1;
    node_id *nodes = mem_resize(NULL, (size_t)columns * size, sizeof *nodes);
    size_t count = 0;
    for (uint32_t column = 0; column < columns; column++) {
        const struct pairs *leaders = &propagation->leaders[column];
        for (size_t i = 0; i < MIN(leaders->count, size); i++)
            nodes[count++] = pair_key(leaders->items[i]);
    }
    count = sort_unique_u32(nodes, count);
    struct pairs katz = {0};
    for (size_t i = 0; i < count; i++) {
        double score = propagation->katz->sums[nodes[i]];
        if (score > TR_NEGLIGIBLE) pairs_add(&katz, descending_key_below(score), nodes[i]);
    }
    pairs_sort_rows(&katz);
    free(nodes);
    return katz;
}

static void append_list(struct landmark_lists *lists, uint32_t index, const uint64_t *pairs,
                        size_t count) {
    uint32_t start = lists->starts[index];
    lists->starts[index + 1] = start + (uint32_t)count;
    lists->entries = mem_resize(lists->entries, start + count, sizeof *lists->entries);
    for (size_t i = 0; i < count; i++) {
        lists->entries[start + i] =
            (struct list_entry){pair_key(pairs[i]), descending_score(pair_row(pairs[i]))};
    }
}

const struct landmark_lists *landmark_lists_cut(const struct propagation *propagation,
                                                uint32_t size) {
    struct landmark_lists *lists = landmark_lists_create();
    lists->topic_count = propagation->model->topic_count;
    memcpy(lists->topics, propagation->model->topics, sizeof lists->topics);
    for (uint32_t i = 0; i < lists->topic_count; i++) {
        const struct pairs *leaders = &propagation->leaders[i];
        append_list(lists, i, leaders->items, MIN(leaders->count, size));
    }
    struct pairs katz = katz_of_listed(propagation, size);
    append_list(lists, lists->topic_count, katz.items, katz.count);
    pairs_free(&katz);
    region_init(&lists->region, propagation);
    return lists;
}

enum status landmark_lists_build(struct propagation_space *space, const struct snapshot *snapshot,
                                 const struct tr_model *model, node_id landmark,
                                 const struct control *control, const struct landmark_lists **out,
                                 struct error *err) {
    struct propagation propagation;
    enum status st = propagation_run(&propagation, space, snapshot, model, landmark, control, err);
    if (st == STATUS_OK) *out = landmark_lists_cut(&propagation, model->settings.list_size);
    propagation_free(&propagation);
    return st;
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
