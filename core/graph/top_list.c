#include "core/graph/top_list.h"

#include <float.h>
#include <math.h>

#include "core/base/memory.h"

bool scored_before(const struct dictionary *names, struct scored a, struct scored b) {
    if (a.score != b.score) return a.score > b.score;
    if (names == NULL) return a.id < b.id;
    return text_compare(dictionary_name(names, a.id), dictionary_name(names, b.id)) < 0;
}

void top_list_init(struct top_list *top, uint32_t k, const struct dictionary *names) {
    *top = (struct top_list){.items = mem_resize(NULL, k, sizeof *top->items),
                             .k = k,
                             .floor = k ? DBL_TRUE_MIN : INFINITY,
                             .after = {.id = NO_ID},
                             .names = names};
}

void top_list_free(struct top_list *top) {
    free(top->items);
    *top = (struct top_list){0};
}

/* The heap's root is its worst item. This puts `item` in the root's place. */
static void sift_down(struct top_list *top, uint32_t count, struct scored item) {
    size_t at = 0;
    for (size_t child = 1; child < count; child = 2 * at + 1) {
        if (child + 1 < count &&
            scored_before(top->names, top->items[child], top->items[child + 1])) {
            child++;
        }
        if (!scored_before(top->names, item, top->items[child])) break;
        top->items[at] = top->items[child];
        at = child;
    }
    top->items[at] = item;
}

static void push(struct top_list *top, struct scored item) {
    uint32_t at = top->count++;
    for (; at > 0 && scored_before(top->names, top->items[(at - 1) / 2], item); at = (at - 1) / 2) {
        top->items[at] = top->items[(at - 1) / 2];
    }
    top->items[at] = item;
}

void top_list_insert(struct top_list *top, struct scored item) {
    if (top->after.id != NO_ID && !scored_before(top->names, top->after, item)) return;
    if (top->count < top->k) {
        push(top, item);
    } else if (top->k && scored_before(top->names, item, top->items[0])) {
        sift_down(top, top->count, item);
    }
    if (top->k && top->count == top->k) top->floor = top->items[0].score;
}

void top_list_sort(struct top_list *top) {
    for (uint32_t left = top->count; left > 1; left--) {
        struct scored worst = top->items[0];
        sift_down(top, left - 1, top->items[left - 1]);
        top->items[left - 1] = worst;
    }
}
