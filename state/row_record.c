#include "state/row_record.h"

#include <time.h>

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
        if (made % 2 || account_generation(snapshot, record->ends[end]) > made) return true;
    }
    return record->expires_ms != 0 && record->expires_ms <= now_ms;
}

struct row_filter {
    rocksdb_compactionfilter_t *handle;
    pthread_mutex_t lock;
    const struct snapshot *snapshot;
};

static unsigned char should_drop(void *context, int level, const char *key, size_t key_length,
                                 const char *value, size_t value_length, char **new_value,
                                 size_t *new_length, unsigned char *changed) {
    (void)level, (void)new_value, (void)new_length, (void)changed;
    struct row_filter *filter = context;
    struct row_record record;
    struct text bytes = key_length && key[0] == ROW_EDGE_COUNT
                            ? (struct text){key + 1, key_length - 1}
                            : (struct text){value, value_length};
    if (!row_record_decode(bytes, &record)) return 0;
    pthread_mutex_lock(&filter->lock);
    bool lapsed = row_record_lapsed(&record, filter->snapshot, (int64_t)time(NULL) * 1000);
    pthread_mutex_unlock(&filter->lock);
    return lapsed;
}

static const char *filter_name(void *context) {
    (void)context;
    return "cairn.rows";
}

struct row_filter *row_filter_install(rocksdb_options_t *options) {
    struct row_filter *filter = mem_zeroed(1, sizeof *filter);
    pthread_mutex_init(&filter->lock, NULL);
    filter->handle = rocksdb_compactionfilter_create(filter, free, should_drop, filter_name);
    rocksdb_options_set_compaction_filter(options, filter->handle);
    return filter;
}

void row_filter_destroy(struct row_filter *filter) {
    if (filter) rocksdb_compactionfilter_destroy(filter->handle);
}

void row_filter_set_snapshot(struct row_filter *filter, const struct snapshot *snapshot) {
    pthread_mutex_lock(&filter->lock);
    filter->snapshot = snapshot;
    pthread_mutex_unlock(&filter->lock);
}
