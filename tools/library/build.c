#include "tools/library/build.h"

#include <stdio.h>

#include "connectors/settings/store.h"
#include "core/image/manifest.h"
#include "tools/library/build_rows.h"
#include "tools/library/call.h"
#include "tools/library/options.h"
#include "tools/library/table_reader.h"
#include "tools/library/table_writer.h"

/* A stage's input and output, as tables of blocks. */
struct stage {
    struct cairn_call *call;
    enum status status; /* Once it is a failure, the stage only cleans up. */
    struct text *blocks;
    size_t block_count;

    struct buffer *targets; /* By bucket or part. */
    uint32_t target_count;
    struct image_writer *writer; /* NULL unless the stage writes a file. */
    struct buffer file;
    struct table_writer out;
    struct output_column *role;
    struct output_column *number;
    struct output_column *bytes;
};

/* `blocks` may be NULL. Returns whether to go on. */
static bool stage_begin(struct stage *stage, struct cairn_call *call,
                        const struct cairn_table *blocks, uint32_t target_count) {
    *stage = (struct stage){.call = call,
                            .targets = mem_zeroed(target_count, sizeof *stage->targets),
                            .target_count = target_count};
    stage->role = table_add_column(&stage->out, "role", OUTPUT_TEXT);
    stage->number = table_add_column(&stage->out, "number", OUTPUT_INT64);
    stage->bytes = table_add_column(&stage->out, "bytes", OUTPUT_BINARY);
    if (blocks == NULL) return true;
    struct input_column column;
    stage->status = table_require_column(blocks, "bytes", INPUT_TEXT, &column, &call->error);
    if (stage->status != STATUS_OK) return false;
    stage->block_count = table_rows(blocks);
    stage->blocks = mem_zeroed(stage->block_count, sizeof *stage->blocks);
    for (size_t row = 0; row < stage->block_count; row++) {
        if (!input_is_null(column, row)) stage->blocks[row] = input_text(column, row);
    }
    return true;
}

static struct text stage_block(const struct stage *stage, size_t index) {
    return index < stage->block_count ? stage->blocks[index] : text_of("");
}

static enum status append_to_file(void *file, struct text bytes, struct error *err) {
    (void)err;
    buffer_add_text(file, bytes);
    return STATUS_OK;
}

static struct image_writer *stage_writer(struct stage *stage) {
    stage->writer = image_writer_create((struct image_sink){append_to_file, &stage->file});
    return stage->writer;
}

/* Frees the buffer. */
static void stage_give(struct stage *stage, const char *role, uint64_t number,
                       struct buffer *bytes) {
    output_text(stage->role, text_of(role));
    output_int64(stage->number, (int64_t)number);
    output_text(stage->bytes, buffer_text(bytes));
    buffer_free(bytes);
}

static enum cairn_status stage_end(struct stage *stage, struct cairn_table *out) {
    struct error *err = &stage->call->error;
    if (stage->writer) {
        struct image_file_sum sum = {0};
        if (stage->status == STATUS_OK)
            stage->status = image_writer_finish(stage->writer, &sum, err);
        stage_give(stage, "file", sum.checksum, &stage->file);
        image_writer_destroy(stage->writer);
    }
    for (uint32_t target = 0; target < stage->target_count; target++) {
        if (stage->targets[target].data)
            stage_give(stage, "block", target, &stage->targets[target]);
    }
    free(stage->targets);
    free(stage->blocks);
    return call_result(table_writer_finish(&stage->out, stage->status, out, err));
}

/* For what takes one block, and gives no table. */
static enum status only_block(const struct cairn_table *table, struct text *out,
                              struct error *err) {
    struct input_column column;
    TRY(table_require_column(table, "bytes", INPUT_TEXT, &column, err));
    if (table_rows(table) != 1 || input_is_null(column, 0)) {
        return error_set(err, STATUS_INVALID, "the table must hold one block");
    }
    *out = input_text(column, 0);
    return STATUS_OK;
}

enum cairn_status cairn_build_chunk(struct cairn_call *call, const char *type, const char *table,
                                    const struct cairn_table *rows, const struct cairn_table *items,
                                    int64_t now_ms, struct cairn_table *out) {
    enum event_type parsed;
    if (!event_type_parse(text_of(type), &parsed)) {
        return call_result(
            error_set(&call->error, STATUS_INVALID, "no event has the type %s", type));
    }
    struct stage stage;
    stage_begin(&stage, call, NULL, 0);
    struct chunk *chunk = chunk_create();
    stage.status = build_rows_read(chunk, parsed, rows, items, now_ms, &call->error);
    if (stage.status == STATUS_OK) {
        struct buffer names = {0};
        struct buffer packed = {0};
        chunk_finish(chunk, &names, &packed);
        stage_give(&stage, "names", 0, &names);
        stage_give(&stage, "rows", 0, &packed);
    } else {
        error_prefix(&call->error, "%s", table);
    }
    chunk_destroy(chunk);
    return stage_end(&stage, out);
}

enum cairn_status cairn_build_split_names(struct cairn_call *call, const struct cairn_table *names,
                                          uint64_t buckets, struct cairn_table *out) {
    struct stage stage;
    if (stage_begin(&stage, call, names, MAX((uint32_t)buckets, 1))) {
        stage.status = build_split_names(stage_block(&stage, 0), stage.target_count, stage.targets,
                                         &call->error);
    }
    return stage_end(&stage, out);
}

enum cairn_status cairn_build_merge_names(struct cairn_call *call, const struct cairn_table *blocks,
                                          struct cairn_table *out) {
    struct stage stage;
    if (stage_begin(&stage, call, blocks, 0)) {
        struct buffer names = {0};
        stage.status = build_merge_names(stage.blocks, stage.block_count, &names, &call->error);
        stage_give(&stage, "names", 0, &names);
    }
    return stage_end(&stage, out);
}

static enum status read_rules(const char *const *settings, struct profile_rules *out,
                              struct error *err) {
    TRY(options_check(settings, OPTION_NAMES("topics.per_account", "topics.half_life_days"), err));
    struct config_sources sources = {.overrides = settings};
    while (settings && settings[sources.override_count]) sources.override_count++;
    struct config *config = NULL;
    TRY(config_load((const struct config_table *[]){&store_config, NULL}, sources, &config, err));
    *out = ((const struct store_settings *)config_values(config, &store_config))->rules;
    config_destroy(config);
    return STATUS_OK;
}

enum cairn_status cairn_build_assembly_create(struct cairn_call *call, const char *const *settings,
                                              uint64_t max_following, struct assembly **out) {
    struct build_rules rules = {.max_following = (uint32_t)MIN(max_following, UINT32_MAX)};
    enum status st = read_rules(settings, &rules.profile, &call->error);
    if (st == STATUS_OK) *out = assembly_create(rules);
    return call_result(st);
}

void cairn_build_assembly_destroy(struct assembly *assembly) {
    assembly_destroy(assembly);
}

enum cairn_status cairn_build_add_names(struct cairn_call *call, struct assembly *assembly,
                                        const struct cairn_table *names) {
    struct text block;
    enum status st = only_block(names, &block, &call->error);
    if (st == STATUS_OK) st = assembly_add_names(assembly, block, &call->error);
    return call_result(st);
}

enum cairn_status cairn_build_plan(struct cairn_call *call, struct assembly *assembly,
                                   uint64_t parts, struct cairn_table *out) {
    struct stage stage;
    stage_begin(&stage, call, NULL, 0);
    struct buffer plan = {0};
    uint32_t part_count =
        assembly_plan(assembly, (uint32_t)MIN(parts, UINT32_MAX), stage_writer(&stage), &plan);
    stage_give(&stage, "plan", part_count, &plan);
    return stage_end(&stage, out);
}

enum cairn_status cairn_build_add_summary(struct cairn_call *call, struct assembly *assembly,
                                          const struct cairn_table *summary) {
    struct text block;
    enum status st = only_block(summary, &block, &call->error);
    if (st == STATUS_OK) st = assembly_add_summary(assembly, block, &call->error);
    return call_result(st);
}

enum cairn_status cairn_build_finish(struct cairn_call *call, struct assembly *assembly,
                                     uint64_t rows, struct cairn_table *out) {
    struct stage stage;
    stage_begin(&stage, call, NULL, 0);
    stage.status = assembly_finish(assembly, rows, stage_writer(&stage), &call->error);
    return stage_end(&stage, out);
}

enum cairn_status cairn_build_plan_open(struct cairn_call *call, const struct cairn_table *plan,
                                        const void *dictionaries, uint64_t size, uint64_t verify,
                                        struct build_plan **out) {
    struct text block;
    enum status st = only_block(plan, &block, &call->error);
    if (st == STATUS_OK) {
        st = build_plan_open(block, (struct text){dictionaries, size}, verify, out, &call->error);
    }
    return call_result(st);
}

void cairn_build_plan_close(struct build_plan *plan) {
    build_plan_close(plan);
}

enum cairn_status cairn_build_route(struct cairn_call *call, const struct build_plan *plan,
                                    const struct cairn_table *chunk, struct cairn_table *out) {
    struct stage stage;
    if (stage_begin(&stage, call, chunk, plan->part_count)) {
        stage.status = build_route(plan, stage_block(&stage, 0), stage_block(&stage, 1),
                                   stage.targets, &call->error);
    }
    return stage_end(&stage, out);
}

static struct build_part stage_part(const struct stage *stage, uint64_t part) {
    return (struct build_part){(uint32_t)MIN(part, UINT32_MAX), stage->blocks, stage->block_count};
}

enum cairn_status cairn_build_forward(struct cairn_call *call, const struct build_plan *plan,
                                      uint64_t part, const struct cairn_table *blocks,
                                      struct cairn_table *out) {
    struct stage stage;
    if (stage_begin(&stage, call, blocks, plan->part_count)) {
        struct buffer summary = {0};
        uint64_t digest = 0;
        stage.status = build_forward(plan, stage_part(&stage, part), stage_writer(&stage),
                                     stage.targets, &summary, &digest, &call->error);
        stage_give(&stage, "summary", 0, &summary);
        stage_give(&stage, "digest", digest, &(struct buffer){0});
    }
    return stage_end(&stage, out);
}

enum cairn_status cairn_build_backward(struct cairn_call *call, const struct build_plan *plan,
                                       uint64_t part, const struct cairn_table *blocks,
                                       struct cairn_table *out) {
    struct stage stage;
    if (stage_begin(&stage, call, blocks, 0)) {
        uint64_t digest = 0;
        stage.status = build_backward(plan, stage_part(&stage, part), stage_writer(&stage), &digest,
                                      &call->error);
        stage_give(&stage, "digest", digest, &(struct buffer){0});
    }
    return stage_end(&stage, out);
}

static enum status format_manifest(const struct cairn_table *files, struct buffer *out,
                                   struct error *err) {
    struct input_column name;
    struct input_column size;
    struct input_column checksum;
    TRY(table_require_column(files, "name", INPUT_TEXT, &name, err));
    TRY(table_require_column(files, "size", INPUT_INT64, &size, err));
    TRY(table_require_column(files, "checksum", INPUT_INT64, &checksum, err));
    struct manifest manifest = {.files = mem_zeroed(table_rows(files), sizeof *manifest.files),
                                .file_count = table_rows(files)};
    for (size_t row = 0; row < manifest.file_count; row++) {
        struct manifest_file *file = &manifest.files[row];
        snprintf(file->name, sizeof file->name, "%.*s", TEXT_ARG(input_text(name, row)));
        file->sum = (struct image_file_sum){(uint64_t)input_int64(size, row),
                                            (uint64_t)input_int64(checksum, row)};
    }
    manifest_format(&manifest, out);
    free(manifest.files);
    if (out->length <= IMAGE_MAX_MANIFEST_BYTES) return STATUS_OK;
    return error_set(err, STATUS_TOO_LARGE, "an image cannot list %zu files; use fewer tasks",
                     manifest.file_count);
}

enum cairn_status cairn_build_manifest(struct cairn_call *call, const struct cairn_table *files,
                                       struct cairn_table *out) {
    struct stage stage;
    stage_begin(&stage, call, NULL, 0);
    struct buffer text = {0};
    stage.status = format_manifest(files, &text, &call->error);
    stage_give(&stage, "manifest", 0, &text);
    return stage_end(&stage, out);
}
