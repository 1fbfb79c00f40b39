/* The shuffle of names. A bucket is a range of hashes, so the buckets in order give all the names
 * in order, however many buckets there are. */
#include "core/build/name_set.h"

enum status build_split_names(struct text names, uint32_t bucket_count, struct buffer *buckets,
                              struct error *err) {
    struct decoder in = decoder_of(names);
    for (struct name_record record; decode_name(&in, &record);) {
        encode_name(&buckets[(build_name_hash(record.name) >> 32) * bucket_count >> 32], record);
    }
    return block_status(&in, err);
}

/* Interns the next few records of one kind together, which overlaps their cache misses. */
static void merge_group(struct name_set sets[BUILD_NAME_KINDS], struct decoder *in) {
    struct text names[DICTIONARY_GROUP];
    struct name_facts facts[DICTIONARY_GROUP];
    uint32_t ids[DICTIONARY_GROUP];
    enum image_dictionary kind = 0;
    size_t count = 0;
    for (; count < DICTIONARY_GROUP; count++) {
        struct decoder before = *in;
        struct name_record record;
        if (!decode_name(in, &record)) break;
        if (record.name.length == 0 || record.name.length > NAME_SET_MAX_BYTES) {
            decoder_fail(in);
            return;
        }
        if (count && record.kind != kind) {
            *in = before;
            break;
        }
        kind = record.kind;
        names[count] = record.name;
        facts[count] = record.facts;
    }
    name_set_intern_group(&sets[kind], names, count, ids);
    for (size_t i = 0; i < count; i++) name_set_note(&sets[kind], ids[i], facts[i]);
}

static void encode_in_order(const struct name_set *set, enum image_dictionary kind,
                            struct buffer *out) {
    uint32_t count = set->names.count;
    struct numbered_name {
        struct hashed_name key;
        uint32_t id;
    } *order = mem_resize(NULL, count, sizeof *order);
    for (uint32_t id = 0; id < count; id++) {
        struct text name = dictionary_name(&set->names, id);
        order[id] = (struct numbered_name){{build_name_hash(name), name}, id};
    }
    qsort(order, count, sizeof *order, compare_hashed_names);
    for (uint32_t i = 0; i < count; i++) name_set_encode(set, kind, order[i].id, out);
    free(order);
}

enum status build_merge_names(const struct text *blocks, size_t block_count, struct buffer *out,
                              struct error *err) {
    struct name_set sets[BUILD_NAME_KINDS];
    for (int kind = 0; kind < BUILD_NAME_KINDS; kind++) name_set_init(&sets[kind]);
    enum status st = STATUS_OK;
    for (size_t i = 0; st == STATUS_OK && i < block_count; i++) {
        struct decoder in = decoder_of(blocks[i]);
        while (decoder_left(&in)) merge_group(sets, &in);
        st = block_status(&in, err);
    }
    for (enum image_dictionary kind = 0; kind < BUILD_NAME_KINDS; kind++) {
        if (st == STATUS_OK) encode_in_order(&sets[kind], kind, out);
        name_set_free(&sets[kind]);
    }
    return st;
}
