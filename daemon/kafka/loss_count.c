#include "daemon/kafka/loss_count.h"

#include <inttypes.h>

#include "connectors/system/log.h"
#include "core/base/codec.h"

enum { VERSION = 1 };

static enum status decode(void *context, struct text key, struct text value, struct error *err) {
    (void)key;
    (void)err;
    struct loss_count *count = context;
    struct decoder in = decoder_of(value);
    if (decode_varint(&in) != VERSION) return STATUS_OK;
    count->truncates = decode_varint(&in);
    count->keyless_deletes = decode_varint(&in);
    return STATUS_OK;
}

enum status loss_count_load(struct loss_count *count, struct store *store, const char *key,
                            struct error *err) {
    *count = (struct loss_count){.key = key, .writing = PTHREAD_MUTEX_INITIALIZER};
    return store_scan_positions(store, key, decode, count, err);
}

void loss_count_encode(const struct loss_count *count, struct feed_losses more,
                       struct buffer *out) {
    encode_varint(out, VERSION);
    encode_varint(out, count->truncates + more.truncates);
    encode_varint(out, count->keyless_deletes + more.keyless_deletes);
}

void loss_count_add(struct loss_count *count, struct feed_losses more) {
    count->truncates += more.truncates;
    count->keyless_deletes += more.keyless_deletes;
    if (more.truncates) log_warning("a table was truncated, but its rows are still in the graph");
    if (more.keyless_deletes) {
        log_warning("%" PRIu64 " deletes named no row or no table, and were not applied; check the "
                    "table's primary key and the debezium.* settings",
                    more.keyless_deletes);
    }
}
