#include "core/build/blocks.h"
#include "core/image/reader.h"

void build_plan_encode(const struct build_plan *plan, struct buffer *out) {
    encode_varint(out, plan->rules.profile.max_topics);
    encode_double(out, plan->rules.profile.half_life_days);
    encode_varint(out, plan->rules.max_following);
    encode_varint(out, plan->horizon);
    encode_varint(out, plan->part_count);
    for (uint32_t part = 0; part < plan->part_count; part++) {
        encode_varint(out, plan->part_starts[part] / MAPPED_SHELF_ROWS);
    }
}

static enum status decode_plan(struct text bytes, struct build_plan *plan, struct error *err) {
    struct decoder in = decoder_of(bytes);
    plan->rules.profile.max_topics = decode_below(&in, UINT64_MAX);
    plan->rules.profile.half_life_days = decode_double(&in);
    plan->rules.max_following = decode_below(&in, UINT64_MAX);
    plan->horizon = decode_varint(&in);
    plan->part_count = decode_count(&in, 1);
    uint32_t accounts = plan->dictionaries[IMAGE_ACCOUNT_NAMES].count;
    uint32_t shelves = (accounts + MAPPED_SHELF_ROWS - 1) / MAPPED_SHELF_ROWS;
    plan->part_starts = mem_zeroed((size_t)plan->part_count + 1, sizeof *plan->part_starts);
    plan->shelf_parts = mem_zeroed(shelves, sizeof *plan->shelf_parts);
    for (uint32_t part = 0; part < plan->part_count; part++) {
        plan->part_starts[part] = decode_below(&in, shelves) * MAPPED_SHELF_ROWS;
        if (part && plan->part_starts[part] <= plan->part_starts[part - 1]) decoder_fail(&in);
    }
    if (plan->part_count == 0 && accounts > 0) decoder_fail(&in);
    TRY(block_status(&in, err));
    plan->part_starts[plan->part_count] = accounts;
    for (uint32_t shelf = 0, part = 0; shelf < shelves; shelf++) {
        part += shelf * MAPPED_SHELF_ROWS == plan->part_starts[part + 1];
        plan->shelf_parts[shelf] = part;
    }
    return STATUS_OK;
}

enum status build_plan_open(struct text bytes, struct text dictionaries, bool verify,
                            struct build_plan **out, struct error *err) {
    struct build_plan *plan = mem_zeroed(1, sizeof *plan);
    struct image_sections sections = {0};
    struct image_file_sum sum;
    enum status st = image_file_check(dictionaries, verify, &sum, err);
    if (st == STATUS_OK) st = image_sections_add(&sections, &dictionaries, 1, err);
    for (enum image_dictionary kind = 0; st == STATUS_OK && kind < BUILD_NAME_KINDS; kind++) {
        st = image_map_dictionary(&sections, kind, &plan->dictionaries[kind], err);
    }
    if (st == STATUS_OK) st = decode_plan(bytes, plan, err);
    image_sections_free(&sections);
    if (st == STATUS_OK) {
        *out = plan;
    } else {
        build_plan_close(plan);
    }
    return st;
}

void build_plan_close(struct build_plan *plan) {
    if (plan == NULL) return;
    for (int kind = 0; kind < BUILD_NAME_KINDS; kind++) {
        image_unmap_table(plan->dictionaries[kind].mapped);
    }
    free(plan->part_starts);
    free(plan->shelf_parts);
    free(plan);
}
