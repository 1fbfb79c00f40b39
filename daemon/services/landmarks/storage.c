#include "daemon/services/landmarks/storage.h"

#include "connectors/system/log.h"
#include "core/topic/authority.h"
#include "core/tr/lists.h"
#include "state/results.h"

#define STATE_KEY "tr/state"
#define AUTHORITY_PREFIX "tr/authority/"
#define LISTS_PREFIX "tr/lists/"
enum { FORMAT_VERSION = 1, MAX_PARTS = 1 << 18 };

/* Tells one build of a landmark's lists from another. */
struct stored_lists {
    node_id node;
    uint64_t seq;
    uint64_t refreshes; /* 0 for a record that is of no use. */
};

void landmark_storage_free(struct landmark_storage *storage) {
    free(storage->lists);
}

static void remember_lists(struct landmark_storage *storage, struct stored_lists lists) {
    MEM_RESERVE(storage->lists, storage->list_capacity, storage->list_count + 1);
    storage->lists[storage->list_count++] = lists;
}

struct landmark_loading {
    struct landmark_storage *storage;
    const struct snapshot *snapshot;
    struct tr_upkeep *upkeep;
    bool found;
    enum tr_upkeep_fit fit;
    uint32_t part_count;
    struct buffer *parts; /* With their versions. */
};

/* The value after its version; false if that is not this program's. */
static bool open_value(struct text value, struct text *out) {
    if (value.length == 0 || value.data[0] != FORMAT_VERSION) return false;
    *out = (struct text){value.data + 1, value.length - 1};
    return true;
}

static uint32_t key_number(struct text key, const char *prefix) {
    uint64_t number = 0;
    struct text digits = {key.data + strlen(prefix), key.length - strlen(prefix)};
    return text_to_u64(digits, &number) && number < NO_ID ? (uint32_t)number : NO_ID;
}

static enum status visit_state(void *context, struct text key, struct text value,
                               struct error *err) {
    (void)err;
    struct landmark_loading *loading = context;
    if (!text_is(key, STATE_KEY)) return STATUS_OK;
    loading->found = true;
    if (!open_value(value, &value)) return STATUS_OK;
    struct decoder in = decoder_of(value);
    enum tr_upkeep_fit fit = tr_upkeep_decode(loading->upkeep, &in, loading->snapshot);
    uint32_t part_count = decode_below(&in, MAX_PARTS);
    if (!decoder_finished(&in)) return STATUS_OK;
    loading->fit = fit;
    loading->part_count = part_count;
    return STATUS_OK;
}

static enum status visit_part(void *context, struct text key, struct text value,
                              struct error *err) {
    (void)err;
    struct landmark_loading *loading = context;
    uint32_t part = key_number(key, AUTHORITY_PREFIX);
    if (part < loading->part_count) buffer_add_text(&loading->parts[part], value);
    if (part < MAX_PARTS)
        loading->storage->part_count = MAX(loading->storage->part_count, part + 1);
    return STATUS_OK;
}

static enum status load_authority(struct landmark_loading *loading, struct error *err) {
    uint32_t count = loading->part_count;
    loading->parts = mem_zeroed(count, sizeof *loading->parts);
    enum status st = results_scan(loading->storage->store, AUTHORITY_PREFIX, loading->snapshot->seq,
                                  visit_part, loading, err);
    struct text *parts = mem_zeroed(count, sizeof *parts);
    bool whole = st == STATUS_OK && loading->fit != TR_UPKEEP_DAMAGED;
    for (uint32_t i = 0; whole && i < count; i++) {
        whole = open_value(buffer_text(&loading->parts[i]), &parts[i]);
    }
    if (whole)
        loading->upkeep->model->authority = authority_decode(parts, count, loading->snapshot);
    for (uint32_t i = 0; i < count; i++) buffer_free(&loading->parts[i]);
    free(loading->parts);
    free(parts);
    return st;
}

static enum status visit_lists(void *context, struct text key, struct text value,
                               struct error *err) {
    (void)err;
    struct landmark_loading *loading = context;
    struct stored_lists stored = {.node = key_number(key, LISTS_PREFIX)};
    struct landmark *landmark =
        (struct landmark *)tr_model_find(loading->upkeep->model, stored.node);
    if (landmark && !landmark->lists && loading->fit == TR_UPKEEP_SAME_SCORES) {
        if (open_value(value, &value))
            landmark->lists = landmark_lists_decode(value, loading->snapshot);
        if (landmark->lists) {
            stored = (struct stored_lists){landmark->node, landmark->seq, landmark->refreshes};
        } else {
            log_warning("a landmark's stored lists cannot be read, and will be rebuilt");
        }
    }
    remember_lists(loading->storage, stored);
    return STATUS_OK;
}

static void start_afresh(struct tr_upkeep *upkeep) {
    struct tr_upkeep fresh = tr_upkeep_create(&upkeep->model->settings, upkeep->model->taxonomy);
    tr_upkeep_free(upkeep);
    *upkeep = fresh;
}

enum status landmark_storage_load(struct landmark_storage *storage, const struct snapshot *snapshot,
                                  struct tr_upkeep *upkeep, bool *current, struct error *err) {
    struct landmark_loading loading = {storage, snapshot, upkeep, .fit = TR_UPKEEP_DAMAGED};
    TRY(results_scan(storage->store, STATE_KEY, snapshot->seq, visit_state, &loading, err));
    TRY(load_authority(&loading, err));
    if (upkeep->model->authority == NULL) {
        if (loading.found) log_warning("the stored topic authority cannot be read; recomputing it");
        start_afresh(upkeep);
    }
    TRY(results_scan(storage->store, LISTS_PREFIX, snapshot->seq, visit_lists, &loading, err));
    struct tr_model *model = upkeep->model;
    storage->authority_seq = model->seq;
    *current = model->authority && loading.fit == TR_UPKEEP_SAME_SCORES &&
               model->seq >= snapshot->changed_seq;
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        model->landmarks[i].stale |= model->landmarks[i].lists == NULL || !*current;
    }
    return STATUS_OK;
}

/* Keys and values, one after the other in `bytes`. */
struct saving {
    struct buffer bytes;
    size_t *starts;
    size_t count;
    size_t capacity;
};

static void mark(struct saving *saving) {
    MEM_RESERVE(saving->starts, saving->capacity, saving->count + 1);
    saving->starts[saving->count++] = saving->bytes.length;
}

/* `number` is NO_ID for none. A record that is given no value is erased. */
static void add_key(struct saving *saving, const char *prefix, uint32_t number) {
    mark(saving);
    buffer_add_string(&saving->bytes, prefix);
    if (number != NO_ID) buffer_add_decimal(&saving->bytes, number);
    mark(saving);
}

static struct buffer *begin_value(struct saving *saving, const char *prefix, uint32_t number) {
    add_key(saving, prefix, number);
    buffer_add_char(&saving->bytes, FORMAT_VERSION);
    return &saving->bytes;
}

static void add_authority(struct saving *saving, const struct landmark_storage *storage,
                          const struct authority *authority) {
    uint32_t count = authority_part_count(authority);
    for (uint32_t part = 0; part < count; part++) {
        bool is_stored = part < storage->part_count;
        if (is_stored && authority_part_seq(authority, part) <= storage->authority_seq) continue;
        authority_encode_part(authority, part, begin_value(saving, AUTHORITY_PREFIX, part));
    }
    for (uint32_t part = count; part < storage->part_count; part++) {
        add_key(saving, AUTHORITY_PREFIX, part);
    }
}

static void add_lists(struct saving *saving, const struct landmark_storage *storage,
                      const struct tr_model *model) {
    bool *is_stored = mem_zeroed(model->landmark_count, sizeof *is_stored);
    for (size_t i = 0; i < storage->list_count; i++) {
        struct stored_lists stored = storage->lists[i];
        const struct landmark *landmark = tr_model_find(model, stored.node);
        if (landmark && landmark->lists) {
            is_stored[landmark - model->landmarks] =
                stored.seq == landmark->seq && stored.refreshes == landmark->refreshes;
        } else {
            add_key(saving, LISTS_PREFIX, stored.node);
        }
    }
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        const struct landmark *landmark = &model->landmarks[i];
        if (is_stored[i] || landmark->lists == NULL) continue;
        landmark_lists_encode(landmark->lists, begin_value(saving, LISTS_PREFIX, landmark->node));
    }
    free(is_stored);
}

static enum status write_records(struct store *store, uint64_t seq, struct saving *saving,
                                 struct error *err) {
    size_t count = saving->count / 2;
    mark(saving);
    struct result_record *records = mem_resize(NULL, count, sizeof *records);
    for (size_t i = 0; i < count; i++) {
        const size_t *at = saving->starts + 2 * i;
        records[i] = (struct result_record){{saving->bytes.data + at[0], at[1] - at[0]},
                                            {saving->bytes.data + at[1], at[2] - at[1]}};
    }
    enum status st = results_put(store, seq, records, count, err);
    free(records);
    return st;
}

static void remember_all(struct landmark_storage *storage, const struct tr_model *model) {
    storage->authority_seq = model->seq;
    storage->part_count = authority_part_count(model->authority);
    storage->list_count = 0;
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        const struct landmark *landmark = &model->landmarks[i];
        if (landmark->lists == NULL) continue;
        remember_lists(storage,
                       (struct stored_lists){landmark->node, landmark->seq, landmark->refreshes});
    }
}

enum status landmark_storage_save(struct landmark_storage *storage, const struct tr_upkeep *upkeep,
                                  struct error *err) {
    const struct tr_model *model = upkeep->model;
    struct saving saving = {0};
    tr_upkeep_encode(upkeep, begin_value(&saving, STATE_KEY, NO_ID));
    encode_varint(&saving.bytes, authority_part_count(model->authority));
    add_authority(&saving, storage, model->authority);
    add_lists(&saving, storage, model);
    enum status st = write_records(storage->store, model->seq, &saving, err);
    if (st == STATUS_OK) remember_all(storage, model);
    buffer_free(&saving.bytes);
    free(saving.starts);
    return st;
}
