#include "core/build/part_rows.h"

static size_t list_index(const struct part_rows *rows, enum build_table table, node_id owner) {
    return (size_t)table * (rows->end - rows->first) + (owner - rows->first);
}

enum status part_rows_read(struct part_rows *rows, const struct build_plan *plan,
                           struct build_part part, struct error *err) {
    *rows = (struct part_rows){0};
    if (part.index >= plan->part_count) {
        return error_set(err, STATUS_INVALID, "the plan has no part %u", part.index);
    }
    rows->first = plan->part_starts[part.index];
    rows->end = plan->part_starts[part.index + 1];
    uint32_t counts[BUILD_NAME_KINDS];
    for (int kind = 0; kind < BUILD_NAME_KINDS; kind++)
        counts[kind] = plan->dictionaries[kind].count;
    size_t list_count = (size_t)BUILD_TABLE_COUNT * (rows->end - rows->first);
    /* A list is counted two places on. Filling it then moves the place between to its end. */
    rows->starts = SCRATCH_NEW(&rows->scratch, size_t, list_count + 2);
    TRY(scratch_status(&rows->scratch, err));

    topic_id topics[EVENT_MAX_TOPICS];
    struct build_row row;
    size_t topic_words = 0;
    for (size_t i = 0; i < part.block_count; i++) {
        struct decoder in = decoder_of(part.blocks[i]);
        while (decode_row(&in, counts, &row, topics)) {
            if (row.owner < rows->first || row.owner >= rows->end) {
                decoder_fail(&in);
                break;
            }
            rows->starts[list_index(rows, row.table, row.owner) + 2]++;
            if (row.table == BUILD_POSTS) topic_words += 1 + row.value.other;
        }
        TRY(block_status(&in, err));
    }
    if (topic_words > UINT32_MAX) {
        return error_set(err, STATUS_TOO_LARGE, "one task has too many posts; use more tasks");
    }
    size_t longest = 0;
    for (size_t i = 2; i < list_count + 2; i++) {
        longest = MAX(longest, rows->starts[i]);
        rows->starts[i] += rows->starts[i - 1];
    }
    rows->values = SCRATCH_NEW(&rows->scratch, struct row_value, rows->starts[list_count + 1]);
    rows->spare = SCRATCH_NEW(&rows->scratch, struct row_value, longest);
    rows->topics = SCRATCH_NEW(&rows->scratch, uint32_t, topic_words);
    TRY(scratch_status(&rows->scratch, err));

    topic_words = 0;
    for (size_t i = 0; i < part.block_count; i++) {
        for (struct decoder in = decoder_of(part.blocks[i]);
             decode_row(&in, counts, &row, topics);) {
            if (row.table == BUILD_POSTS) {
                uint32_t count = row.value.other;
                row.value.other = (uint32_t)topic_words;
                rows->topics[topic_words++] = count;
                for (uint32_t j = 0; j < count; j++) rows->topics[topic_words++] = topics[j];
            }
            rows->values[rows->starts[list_index(rows, row.table, row.owner) + 1]++] = row.value;
        }
    }
    return STATUS_OK;
}

static void insertion_sort(struct row_list list) {
    for (size_t i = 1; i < list.count; i++) {
        struct row_value value = list.values[i];
        size_t at = i;
        for (; at > 0 && list.values[at - 1].other > value.other; at--) {
            list.values[at] = list.values[at - 1];
        }
        list.values[at] = value;
    }
}

/* Radix sort, of only the bytes that are in use. A list that ascends already costs one pass. */
void part_rows_sort(struct part_rows *rows, struct row_list list) {
    enum { INSERTION_SORT_LIMIT = 40, DIGIT_BITS = 8, DIGITS = 1 << DIGIT_BITS };
    if (list.count <= INSERTION_SORT_LIMIT) {
        insertion_sort(list);
        return;
    }
    uint64_t bits_in_use = list.values[0].other;
    bool ascends = true;
    for (size_t i = 1; i < list.count; i++) {
        bits_in_use |= list.values[i].other;
        ascends &= list.values[i - 1].other <= list.values[i].other;
    }
    if (ascends) return;
    struct row_value *from = list.values;
    struct row_value *to = rows->spare;
    for (unsigned shift = 0; bits_in_use >> shift; shift += DIGIT_BITS) {
        size_t starts[DIGITS + 1] = {0};
        for (size_t i = 0; i < list.count; i++) starts[(from[i].other >> shift) % DIGITS + 1]++;
        for (size_t digit = 0; digit < DIGITS; digit++) starts[digit + 1] += starts[digit];
        for (size_t i = 0; i < list.count; i++)
            to[starts[(from[i].other >> shift) % DIGITS]++] = from[i];
        struct row_value *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != list.values) memcpy(list.values, from, list.count * sizeof *from);
}

struct row_list part_rows_sorted(struct part_rows *rows, enum build_table table, node_id owner) {
    const size_t *start = &rows->starts[list_index(rows, table, owner)];
    struct row_list list = {rows->values + start[0], start[1] - start[0]};
    part_rows_sort(rows, list);
    return list;
}
