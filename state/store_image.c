#include "state/store_image.h"

#include <unistd.h>

#include "core/image/results.h"
#include "state/commit.h"
#include "state/fold.h"
#include "state/fold_keys.h"
#include "state/restoring.h"
#include "state/row_record.h"
#include "state/row_table.h"

#define WAITING_RESULTS "db/image-results"

enum { BATCH_BYTES = 4 << 20 };

/* The records that an image holds as the store does. A row's place is the index of its section.
 * Rejected messages are left out, since they may quote a deleted account. */
static const struct carried_records {
    const char *prefix;
    enum family family;
    bool with_commits; /* They change with the graph. */
} carried[] = {
    {POSITION_PREFIX, FAMILY_META, true},        {UNRESOLVED_KEY, FAMILY_META, true},
    {FOLD_RECLAIMED_NAMES, FAMILY_GRAPH, false}, {FOLD_SERIALS, FAMILY_GRAPH, false},
    {"output/", FAMILY_RESULTS, false},
};

/* Exporting */

struct store_export {
    struct store *store;
    struct image_writer *writer;
    struct buffer taken[COUNT_OF(carried)];
    struct row_layers rows;

    struct buffer entry;
    const struct snapshot *snapshot;
    int64_t now_ms;
    struct renumbering *unused_tags;
    struct buffer last_key;
    uint64_t row_count;
};

static enum status scan_carried(struct store *store, size_t index, store_visit_fn visit,
                                void *context, struct error *err) {
    struct text prefix = text_of(carried[index].prefix);
    struct scan scan = {.family = carried[index].family, .prefix = prefix, .strip = prefix.length};
    return database_scan(store, scan, visit, context, err);
}

static enum status add_record(void *buffer, struct text key, struct text value, struct error *err) {
    (void)err;
    encode_text(buffer, key);
    encode_text(buffer, value);
    return STATUS_OK;
}

static enum status send_entry(struct store_export *export, struct error *err) {
    image_append(export->writer, export->entry.data, export->entry.length);
    export->entry.length = 0;
    if (!image_writer_failed(export->writer)) return STATUS_OK;
    return image_writer_finish(export->writer, NULL, err);
}

static enum status put_record(void *context, struct text key, struct text value,
                              struct error *err) {
    struct store_export *export = context;
    add_record(&export->entry, key, value, err);
    return send_entry(export, err);
}

enum status store_export_begin(struct store *store, struct image_writer *writer,
                               struct store_export **out, struct error *err) {
    if (store->rows->unmigrated) return store_check_writable(store, err);
    struct store_export *export = mem_alloc(sizeof *export);
    *export = (struct store_export){.store = store, .writer = writer};
    enum status st = STATUS_OK;
    for (uint32_t i = 0; st == STATUS_OK && i < COUNT_OF(carried); i++) {
        if (carried[i].with_commits) continue;
        image_begin(writer, IMAGE_STORE_RECORDS, i);
        st = scan_carried(store, i, put_record, export, err);
    }
    if (st == STATUS_OK) {
        *out = export;
    } else {
        store_export_free(export);
    }
    return st;
}

enum status store_export_take(struct store_export *export, struct error *err) {
    for (size_t i = 0; i < COUNT_OF(carried); i++) {
        if (!carried[i].with_commits) continue;
        TRY(scan_carried(export->store, i, add_record, &export->taken[i], err));
    }
    export->rows = row_table_copy(export->store->rows);
    return STATUS_OK;
}

static enum status put_row(void *context, struct text key, struct text value, struct error *err) {
    struct store_export *export = context;
    if (row_entry_lapsed(key, value, export->snapshot, export->now_ms)) return STATUS_OK;
    struct row_record record;
    if (value.data[0] == EVENT_HIDE && row_record_decode(value, &record)) {
        renumbering_keep(export->unused_tags, record.reason);
    }
    size_t shared = row_keys_shared(buffer_text(&export->last_key), key);
    struct text rest = {key.data + shared, key.length - shared};
    export->last_key.length = shared;
    buffer_add_text(&export->last_key, rest);
    export->row_count++;
    encode_varint(&export->entry, shared);
    return put_record(export, rest, value, err);
}

enum status store_export_finish(struct store_export *export, const struct snapshot *snapshot,
                                int64_t now_ms, struct renumbering *unused_tags,
                                struct error *err) {
    for (uint32_t i = 0; i < COUNT_OF(carried); i++) {
        if (!carried[i].with_commits) continue;
        image_begin(export->writer, IMAGE_STORE_RECORDS, i);
        image_append(export->writer, export->taken[i].data, export->taken[i].length);
    }
    export->snapshot = snapshot;
    export->now_ms = now_ms;
    export->unused_tags = unused_tags;
    image_begin(export->writer, IMAGE_ROW_KEYS, 0);
    TRY(row_layers_scan(&export->rows, text_of(""), put_row, export, err));
    image_begin(export->writer, IMAGE_STORE_HEAD, 0);
    encode_varint(&export->entry, STORE_FORMAT);
    encode_varint(&export->entry, export->store->began_as_format_1);
    encode_varint(&export->entry, export->row_count);
    return send_entry(export, err);
}

void store_export_free(struct store_export *export) {
    if (export == NULL) return;
    for (size_t i = 0; i < COUNT_OF(carried); i++) buffer_free(&export->taken[i]);
    row_layers_free(&export->rows);
    buffer_free(&export->entry);
    buffer_free(&export->last_key);
    free(export);
}

/* Restoring */

struct image_restore {
    const struct image *image;
    int64_t now_ms;
    bool began_as_format_1;
    uint64_t row_count;
};

static enum status damaged(const char *part, struct error *err) {
    return error_set(err, STATUS_CORRUPT, "the image is damaged, in its %s", part);
}

static struct decoder section_of(const struct image *image, uint32_t kind, uint32_t index) {
    return decoder_of(image_section(&image->sections, kind, index));
}

/* An image that was built from tables has none of the store's sections. */
static enum status read_head(struct image_restore *restore, struct error *err) {
    struct decoder in = section_of(restore->image, IMAGE_STORE_HEAD, 0);
    if (decoder_left(&in) == 0) return STATUS_OK;
    TRY(format_check(decode_varint(&in), "the store that it was exported from", err));
    restore->began_as_format_1 = decode_below(&in, 2);
    restore->row_count = decode_varint(&in);
    struct decoder rows = section_of(restore->image, IMAGE_ROW_KEYS, 0);
    if (decoder_finished(&in) && restore->row_count <= decoder_left(&rows)) return STATUS_OK;
    return damaged("description of the store", err);
}

static enum status restore_records(struct store *store, const struct image *image, uint32_t index,
                                   struct error *err) {
    struct decoder in = section_of(image, IMAGE_STORE_RECORDS, index);
    struct buffer key = {0};
    enum status st = STATUS_OK;
    while (st == STATUS_OK && decoder_left(&in) > 0) {
        rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
        for (size_t bytes = 0; bytes < BATCH_BYTES && decoder_left(&in) > 0;) {
            key.length = 0;
            buffer_add_string(&key, carried[index].prefix);
            buffer_add_text(&key, decode_text(&in));
            struct text value = decode_text(&in);
            batch_put(batch, store->families[carried[index].family], buffer_text(&key), value);
            bytes += key.length + value.length;
        }
        st = database_write(store, batch, err);
    }
    buffer_free(&key);
    return st == STATUS_OK && in.failed ? damaged("offsets or deleted ids", err) : st;
}

static enum status scan_rows(void *source, store_visit_fn visit, void *context, struct error *err) {
    const struct image_restore *restore = source;
    struct decoder in = section_of(restore->image, IMAGE_ROW_KEYS, 0);
    struct buffer key = {0};
    enum status st = STATUS_OK;
    for (uint64_t left = restore->row_count; st == STATUS_OK && left > 0; left--) {
        size_t shared = decode_below(&in, key.length + 1);
        struct text rest = decode_text(&in);
        struct text value = decode_text(&in);
        bool ascends =
            rest.length > 0 &&
            (shared == key.length || (unsigned char)rest.data[0] > (unsigned char)key.data[shared]);
        if (!ascends) decoder_fail(&in);
        if (in.failed) break;
        key.length = shared;
        buffer_add_text(&key, rest);
        st = visit(context, buffer_text(&key), value, err);
    }
    buffer_free(&key);
    return st == STATUS_OK && !decoder_finished(&in) ? damaged("row keys", err) : st;
}

static enum status restore_bookkeeping(struct store *store, const struct image_restore *restore,
                                       struct error *err) {
    struct buffer seq = {0};
    encode_varint(&seq, restore->image->snapshot->seq);
    rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
    batch_put(batch, store->families[FAMILY_META], text_of(SEQ_KEY), buffer_text(&seq));
    batch_put(batch, store->families[FAMILY_ROWS], text_of(SEQ_KEY), buffer_text(&seq));
    if (restore->began_as_format_1) {
        batch_put(batch, store->families[FAMILY_META], text_of(FIRST_FORMAT_KEY), text_of(""));
    }
    buffer_free(&seq);
    return database_write(store, batch, err);
}

static enum status copy_results(void *context, struct image_writer *writer, struct error *err) {
    (void)err;
    const struct image_sections *sections = &((struct image_restore *)context)->image->sections;
    for (size_t i = 0; i < sections->count; i++) {
        const struct image_section *section = &sections->items[i];
        bool is_result = section->kind >= IMAGE_RANK && section->kind < IMAGE_DAEMON;
        if (!is_result && section->kind != IMAGE_SERVED_SEQS) continue;
        image_begin(writer, section->kind, section->index);
        image_append(writer, section->bytes.data, section->bytes.length);
    }
    return STATUS_OK;
}

static enum status fill_store(void *context, const char *staging, struct error *err) {
    struct image_restore *restore = context;
    struct store *store = NULL;
    TRY(store_open(staging, &store, err));
    enum status st = store_fold_whole(store, restore->image->snapshot, restore->now_ms, err);
    for (uint32_t i = 0; st == STATUS_OK && i < COUNT_OF(carried); i++) {
        st = restore_records(store, restore->image, i, err);
    }
    if (st == STATUS_OK) {
        st = row_table_fill(store, restore->row_count, scan_rows, restore, &(struct control){0},
                            err);
    }
    if (st == STATUS_OK) st = restore_bookkeeping(store, restore, err);
    store_close(store);
    TRY(st);
    return image_file_write(path_join(staging, WAITING_RESULTS).string, copy_results, restore, NULL,
                            err);
}

enum status store_restore_image(const struct image *image, const char *directory, int64_t now_ms,
                                struct error *err) {
    struct image_restore restore = {.image = image, .now_ms = now_ms};
    TRY(read_head(&restore, err));
    /* So that it is the restore that refuses bad results, and not the first start. */
    struct image_results results;
    TRY(image_map_results(&image->sections, image->snapshot, NULL, IMAGE_WANT_ALL, &results, err));
    image_results_release(&results);
    return restore_directory(directory, fill_store, &restore, err);
}

enum status store_adopt_results(struct store *store,
                                enum status (*adopt)(void *context,
                                                     const struct image_sections *sections,
                                                     struct error *err),
                                void *context, bool *found, struct error *err) {
    struct path path = path_join(store->path.string, WAITING_RESULTS);
    struct text file = {0};
    enum status st = image_file_map(path.string, &file, err);
    *found = st != STATUS_NOT_FOUND;
    if (!*found) return STATUS_OK;
    TRY(st);
    struct image_sections sections = {0};
    struct image_file_sum sum;
    if (image_file_check(file, true, &sum, err) != STATUS_OK ||
        image_sections_add(&sections, &file, 1, err) != STATUS_OK) {
        st = database_damaged(store, WAITING_RESULTS " is unreadable", err);
    } else if (!store->read_only) {
        st = adopt(context, &sections, err);
        if (st == STATUS_OK && unlink(path.string) != 0)
            st = file_error("remove", path.string, err);
        if (st == STATUS_OK) st = directory_sync(path_join(store->path.string, "db").string, err);
    }
    image_sections_free(&sections);
    image_file_unmap(file);
    return st;
}
