/* Stored as results: "output/TOPIC/PAGE" holds a version, the page's number and its entries. */
#include "daemon/kafka/output_memo.h"

#include "connectors/system/log.h"
#include "core/base/codec.h"
#include "state/reclaim.h"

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

/* Appends each topic's name, with its NUL, once. Kafka allows no slash in one. */
static enum status list_topic(void *topics, struct text key, struct text value, struct error *err) {
    (void)value, (void)err;
    struct buffer *list = topics;
    const char *start = key.data + strlen("output/");
    const char *end = memchr(start, '/', key.length - strlen("output/"));
    if (end == NULL) return STATUS_OK;
    struct text topic = {start, (size_t)(end - start)};
    for (size_t at = 0; at < list->length; at += strlen(list->data + at) + 1) {
        if (text_is(topic, list->data + at)) return STATUS_OK;
    }
    buffer_add_text(list, topic);
    buffer_add_char(list, '\0');
    return STATUS_OK;
}

static void carry(struct output_memo *memo, uint64_t seq, const struct renumbering *accounts,
                  struct buffer *carried) {
    /* No id rises, so the entries can move in place. */
    for (node_id node = 0; node < accounts->bound; node++) {
        struct memo_entry entry = memo->entries[node];
        memo->entries[node] = (struct memo_entry){MEMO_ABSENT, 0};
        if (!renumbering_drops(accounts, node))
            memo->entries[renumbered_id(accounts, node)] = entry;
    }
    struct buffer bytes = {0};
    for (size_t page = 0; page * MEMO_PAGE_NODES < renumbered_count(accounts, accounts->bound);
         page++) {
        bytes.length = 0;
        struct result_record record = encode_page(memo, page, &bytes);
        record.key.data = bytes.data;
        record.value.data = bytes.data + record.key.length;
        carried_results_add(carried, seq, record);
    }
    buffer_free(&bytes);
}

enum status output_memo_carry(struct store *store, const struct snapshot *loaded,
                              struct renumbering *accounts, struct buffer *carried,
                              struct error *err) {
    struct buffer topics = {0};
    enum status st = results_scan(store, "output/", loaded->seq, list_topic, &topics, err);
    /* The first pass settles which accounts stay, and the second renumbers. */
    for (int pass = 0; pass < 2; pass++) {
        for (size_t at = 0; st == STATUS_OK && at < topics.length;
             at += strlen(topics.data + at) + 1) {
            struct output_memo memo = {.store = store, .topic = topics.data + at};
            st = output_memo_load(&memo, loaded, err);
            for (node_id node = 0; pass == 0 && node < loaded->node_count; node++) {
                if (memo.entries[node].rank != MEMO_ABSENT) renumbering_keep(accounts, node);
            }
            if (pass == 1) carry(&memo, loaded->seq, accounts, carried);
            output_memo_free(&memo);
        }
        renumbering_seal(accounts);
    }
    buffer_free(&topics);
    return st;
}
