/* From the scores of a propagation to a landmark's lists. */
#include "core/base/sort.h"
#include "core/tr/lists.h"
#include "core/tr/ranking.h"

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
    region_init(&lists->region, propagation->walked, propagation->judged);
    return lists;
}

enum status landmark_lists_build(const struct snapshot *snapshot, const struct tr_model *model,
                                 node_id landmark, const struct control *control,
                                 const struct landmark_lists **out, struct error *err) {
    struct propagation propagation;
    enum status st = propagation_run(&propagation, snapshot, model, landmark, control, err);
    if (st == STATUS_OK) *out = landmark_lists_cut(&propagation, model->settings.list_size);
    propagation_free(&propagation);
    return st;
}
