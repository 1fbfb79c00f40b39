/* A part is its non-empty rows in order, as varints: the gap since the last row, followers, the
 * number of topics, then each topic's gap and f. A gap is the number of ids skipped. */
#include "core/topic/authority_edit.h"

uint32_t authority_part_count(const struct authority *authority) {
    return authority->accounts.shelf_count;
}

uint64_t authority_part_seq(const struct authority *authority, uint32_t part) {
    return authority->accounts.shelves[part]->stamp;
}

void authority_encode_part(const struct authority *authority, uint32_t part, struct buffer *out) {
    node_id next = part * COUNT_SHELF_ROWS;
    for (node_id node = next; node / COUNT_SHELF_ROWS == part; node++) {
        struct count_row row = count_table_row(&authority->accounts, node);
        if (row.length == 0) continue;
        encode_varint(out, node - next);
        next = node + 1;
        encode_varint(out, row.total);
        encode_varint(out, row.length);
        for (uint32_t i = 0; i < row.length; i++) {
            encode_varint(out, row.keys[i] - (i ? row.keys[i - 1] + 1 : 0));
            encode_varint(out, row.counts[i]);
        }
    }
}

static struct count_row decode_row(struct decoder *in, uint32_t topic_count,
                                   struct count_draft *row) {
    uint32_t followers = decode_below(in, UINT32_MAX);
    row->length = 0;
    topic_id next = 0;
    for (uint32_t left = decode_count(in, 2); left > 0 && !in->failed; left--) {
        topic_id topic = next + decode_below(in, topic_count - next);
        next = topic + 1;
        count_draft_add(row, topic, decode_below(in, (uint64_t)followers + 1));
    }
    return count_draft_row(row, followers);
}

static bool decode_part(struct authority_draft *draft, uint32_t part, struct text bytes,
                        const struct snapshot *snapshot) {
    struct decoder in = decoder_of(bytes);
    struct count_draft draft_row = {0};
    uint64_t next = (uint64_t)part * COUNT_SHELF_ROWS;
    uint64_t end = MAX(next, MIN(next + COUNT_SHELF_ROWS, snapshot->node_count));
    while (decoder_left(&in) > 0) {
        uint64_t node = next + decode_below(&in, end - next);
        next = node + 1;
        struct count_row row = decode_row(&in, snapshot->topics.count, &draft_row);
        if (!in.failed) authority_draft_set(draft, (node_id)node, row);
    }
    count_draft_free(&draft_row);
    return decoder_finished(&in);
}

const struct authority *authority_decode(const struct text *parts, uint32_t count,
                                         const struct snapshot *snapshot) {
    struct authority_draft draft = authority_draft_begin(NULL, 0);
    bool sound = true;
    for (uint32_t i = 0; sound && i < count; i++)
        sound = decode_part(&draft, i, parts[i], snapshot);
    const struct authority *authority = NULL;
    authority_draft_end(&draft, sound ? STATUS_OK : STATUS_CORRUPT, &authority);
    return authority;
}
