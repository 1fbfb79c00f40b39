/* Stored as results: "output/TOPIC/PAGE" holds a version, the page's number and its entries. */
#include "daemon/kafka/output_memo.h"

#include "connectors/system/log.h"
#include "core/base/codec.h"
#include "state/results.h"

enum { VERSION = 1, PAGE_BYTES = MEMO_PAGE_NODES * sizeof(struct memo_entry) };

void output_memo_grow(struct output_memo *memo, uint32_t node_count) {
    size_t page_count = ((size_t)node_count + MEMO_PAGE_NODES - 1) / MEMO_PAGE_NODES;
    if (page_count <= memo->page_count) return;
    memo->entries = mem_resize(memo->entries, page_count, PAGE_BYTES);
    memset(memo->entries + memo->page_count * MEMO_PAGE_NODES, 0,
           (page_count - memo->page_count) * PAGE_BYTES);
    memo->page_count = page_count;
}

static enum status load_page(void *context, struct text key, struct text value, struct error *err) {
    (void)err;
    struct output_memo *memo = context;
    struct decoder in = decoder_of(value);
    bool known = decode_varint(&in) == VERSION;
    size_t page = decode_below(&in, memo->page_count);
    if (known && decoder_left(&in) == PAGE_BYTES) {
        decode_bytes(&in, memo->entries + page * MEMO_PAGE_NODES, PAGE_BYTES);
    } else {
        log_warning("cannot read the stored result %s; its accounts will be output again",
                    text_quote(key).string);
    }
    return STATUS_OK;
}

enum status output_memo_load(struct output_memo *memo, const struct snapshot *loaded,
                             struct error *err) {
    output_memo_grow(memo, loaded->node_count);
    struct buffer prefix = {0};
    buffer_printf(&prefix, "output/%s/", memo->topic);
    enum status st =
        results_scan(memo->store, buffer_string(&prefix), loaded->seq, load_page, memo, err);
    buffer_free(&prefix);
    return st;
}

void output_memo_free(struct output_memo *memo) {
    free(memo->entries);
    *memo = (struct output_memo){0};
}

/* Appends the page's key and value, and notes their lengths. */
static struct result_record encode_page(const struct output_memo *memo, size_t page,
                                        struct buffer *bytes) {
    size_t key_start = bytes->length;
    buffer_printf(bytes, "output/%s/%zu", memo->topic, page);
    size_t value_start = bytes->length;
    encode_varint(bytes, VERSION);
    encode_varint(bytes, page);
    buffer_append(bytes, memo->entries + page * MEMO_PAGE_NODES, PAGE_BYTES);
    return (struct result_record){.key.length = value_start - key_start,
                                  .value.length = bytes->length - value_start};
}

enum status output_memo_save(const struct output_memo *memo, uint64_t seq, const node_id *nodes,
                             size_t count, struct error *err) {
    struct result_record *records = mem_zeroed(MIN(count, memo->page_count), sizeof *records);
    size_t record_count = 0;
    struct buffer bytes = {0};
    for (size_t i = 0; i < count; i++) {
        size_t page = nodes[i] / MEMO_PAGE_NODES;
        if (i == 0 || page != nodes[i - 1] / MEMO_PAGE_NODES)
            records[record_count++] = encode_page(memo, page, &bytes);
    }
    const char *at = bytes.data;
    for (size_t i = 0; i < record_count; i++) {
        records[i].key.data = at;
        records[i].value.data = at + records[i].key.length;
        at = records[i].value.data + records[i].value.length;
    }
    enum status st = results_put(memo->store, seq, records, record_count, err);
    buffer_free(&bytes);
    free(records);
    return st;
}
