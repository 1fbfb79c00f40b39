#include "core/community/labels.h"

void labels_separate(uint32_t *labels, uint32_t count) {
    for (uint32_t node = 0; node < count; node++) labels[node] = node;
}

enum status labels_compact(uint32_t *labels, uint32_t count, uint32_t bound, uint32_t *label_count,
                           struct error *err) {
    struct scratch memory = {0};
    uint32_t *renamed = SCRATCH_NEW(&memory, uint32_t, bound); /* One more than the new label. */
    enum status st = scratch_status(&memory, err);
    if (st == STATUS_OK) {
        uint32_t used = 0;
        for (uint32_t node = 0; node < count; node++) {
            uint32_t label = labels[node];
            if (label != NO_ID && renamed[label] == 0) renamed[label] = ++used;
            labels[node] = label == NO_ID ? used++ : renamed[label] - 1;
        }
        *label_count = used;
    }
    scratch_release(&memory);
    return st;
}

enum status groups_build(const uint32_t *labels, uint32_t count, uint32_t label_count,
                         struct scratch *memory, struct groups *out, struct error *err) {
    uint32_t *starts = SCRATCH_NEW(memory, uint32_t, (size_t)label_count + 2);
    uint32_t *members = SCRATCH_NEW(memory, uint32_t, count);
    TRY(scratch_status(memory, err));
    /* Sizes go two places up, so that filling the lists leaves each start where it belongs. */
    for (uint32_t node = 0; node < count; node++) {
        if (labels[node] != NO_ID) starts[labels[node] + 2]++;
    }
    for (uint32_t label = 0; label < label_count; label++) starts[label + 2] += starts[label + 1];
    for (uint32_t node = 0; node < count; node++) {
        if (labels[node] != NO_ID) members[starts[labels[node] + 1]++] = node;
    }
    *out = (struct groups){.starts = starts, .members = members, .count = label_count};
    return STATUS_OK;
}
