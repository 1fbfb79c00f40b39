#include "state/row_record.h"

void row_record_encode(struct buffer *out, const struct row_record *record) {
    encode_varint(out, record->type);
    for (size_t end = 0; end < 2; end++) {
        encode_varint(out, record->ends[end]);
        encode_varint(out, record->generations[end]);
    }
    encode_signed(out, record->expires_ms);
    if (record->reason == NO_ID && record->version == 0 && record->schema.length == 0) return;
    encode_varint(out, (uint32_t)(record->reason + 1));
    encode_varint(out, record->version);
    encode_text(out, record->schema);
}

bool row_record_decode(struct text bytes, struct row_record *out) {
    struct decoder in = decoder_of(bytes);
    *out = (struct row_record){.reason = NO_ID, .schema = text_of("")};
    out->type = (enum event_type)decode_below(&in, EVENT_TYPE_COUNT);
    for (size_t end = 0; end < 2; end++) {
        out->ends[end] = decode_below(&in, NO_ID);
        out->generations[end] = decode_below(&in, UINT64_MAX);
    }
    out->expires_ms = decode_signed(&in);
    if (decoder_finished(&in)) return true;
    out->reason = (uint32_t)decode_varint(&in) - 1;
    out->version = decode_varint(&in);
    out->schema = decode_text(&in);
    return decoder_finished(&in);
}

bool row_record_lapsed(const struct row_record *record, const struct snapshot *snapshot,
                       int64_t now_ms) {
    for (size_t end = 0; snapshot && record->type != ROW_TOMBSTONE && end < 2; end++) {
        uint32_t made = record->generations[end];
        node_id node = snapshot_node_of_serial(snapshot, record->ends[end]);
        if (node == NO_ID || made % 2 || account_generation(snapshot, node) > made) return true;
    }
    return record->expires_ms != 0 && record->expires_ms <= now_ms;
}

bool row_entry_lapsed(struct text key, struct text value, const struct snapshot *snapshot,
                      int64_t now_ms) {
    struct row_record record;
    if (key.data[0] == ROW_EDGE_COUNT || key.data[0] == ROW_SEVERAL_KEYS) {
        if (snapshot == NULL) return false; /* An edge never expires. */
        value = (struct text){key.data + 1, key.length - 1};
    }
    return row_record_decode(value, &record) && row_record_lapsed(&record, snapshot, now_ms);
}
