#include "daemon/services/communities/storage.h"

#include "connectors/system/log.h"
#include "core/base/codec.h"
#include "state/results.h"

#define KEY_PREFIX "communities/"
#define NEXT_ID_KEY KEY_PREFIX "next-id"

enum { NEXT_ID_VERSION = 1 };

/* With the counter lost, new ids start this far above the highest known, clear of retired ones. */
#define LOST_COUNTER_GAP (UINT64_C(1) << 32)

struct catalog_loading {
    const struct snapshot *snapshot;
    struct stored_communities *stored;
    bool counter_lost;
};

static void load_next_id(struct catalog_loading *loading, struct text value) {
    struct decoder in = decoder_of(value);
    bool known = decode_varint(&in) == NEXT_ID_VERSION;
    uint64_t next_id = decode_varint(&in);
    loading->counter_lost = !known || !decoder_finished(&in);
    if (loading->counter_lost) {
        log_warning("the stored counter of community ids cannot be read; new ids will skip ahead");
    } else {
        loading->stored->next_id = MAX(loading->stored->next_id, next_id);
    }
}

static enum status load_record(void *context, struct text key, struct text value,
                               struct error *err) {
    struct catalog_loading *loading = context;
    struct stored_communities *stored = loading->stored;
    if (text_is(key, NEXT_ID_KEY)) {
        load_next_id(loading, value);
        return STATUS_OK;
    }
    const struct catalog *catalog = NULL;
    enum status st = catalog_decode(value, loading->snapshot, &catalog, err);
    if (st == STATUS_CORRUPT) {
        log_warning("the stored result %s will be recomputed: %s", text_quote(key).string,
                    err->text);
        return STATUS_OK;
    }
    TRY(st);
    shared_release(stored->catalogs[catalog->method]);
    stored->catalogs[catalog->method] = catalog;
    if (catalog->count > 0) {
        stored->next_id =
            MAX(stored->next_id, catalog->ids[catalog->by_id[catalog->count - 1]] + 1);
    }
    return STATUS_OK;
}

enum status community_storage_load(struct store *store, const struct snapshot *snapshot,
                                   struct stored_communities *out, struct error *err) {
    *out = (struct stored_communities){.next_id = 1};
    struct catalog_loading loading = {.snapshot = snapshot, .stored = out};
    TRY(results_scan(store, KEY_PREFIX, snapshot->seq, load_record, &loading, err));
    if (loading.counter_lost) out->next_id += LOST_COUNTER_GAP;
    return STATUS_OK;
}

/* Filed under seq 0, so that it is read back even if the graph has lost its latest events. */
enum status community_storage_save_next_id(struct store *store, uint64_t next_id,
                                           struct error *err) {
    struct buffer value = {0};
    encode_varint(&value, NEXT_ID_VERSION);
    encode_varint(&value, next_id);
    struct result_record record = {text_of(NEXT_ID_KEY), buffer_text(&value)};
    enum status st = results_put(store, 0, &record, 1, err);
    buffer_free(&value);
    return st;
}

enum status community_storage_save_catalog(struct store *store, const struct catalog *catalog,
                                           struct error *err) {
    struct buffer key = {0};
    struct buffer value = {0};
    buffer_printf(&key, KEY_PREFIX "%s", community_method_names[catalog->method]);
    catalog_encode(catalog, &value);
    struct result_record record = {buffer_text(&key), buffer_text(&value)};
    enum status st = results_put(store, catalog->graph.seq, &record, 1, err);
    buffer_free(&key);
    buffer_free(&value);
    return st;
}
