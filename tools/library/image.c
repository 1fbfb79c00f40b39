/* Opening, analysing and saving. */
#include "tools/library/image.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "state/directory.h"
#include "tools/library/call.h"
#include "tools/library/options.h"
#include "tools/library/table_writer.h"

static enum status open_image(struct cairn_image *image, const char *directory,
                              const char *const *options, const struct control *control,
                              struct error *err) {
    struct text results = {0};
    bool verify = true;
    TRY(options_check(options, OPTION_NAMES("results", "verify", "set"), err));
    TRY(options_text(options, "results", &results, err));
    TRY(options_bool(options, "verify", &verify, err));
    struct image_options how = {.results = results.data, .trusted = !verify, .control = *control};
    TRY(image_open(directory, &how, &image->mapped, err));
    struct text stored = image_section(&image->mapped->sections, IMAGE_SETTINGS, 0);
    enum status st = library_settings_load(stored, options, &image->settings, err);
    if (st != STATUS_OK) return error_context(err, st, "the settings for %s", directory);
    result_cache_init(&image->results, image->mapped, &image->settings);
    return STATUS_OK;
}

enum cairn_status cairn_image_open(struct cairn_call *call, const char *directory,
                                   const char *const *options, struct cairn_image **out) {
    struct cairn_image *image = mem_alloc(sizeof *image);
    *image = (struct cairn_image){.workspaces = WORKSPACE_POOL_INIT};
    enum status st = open_image(image, directory, options, &call->control, &call->error);
    if (st == STATUS_OK) {
        *out = image;
    } else {
        cairn_image_close(image);
    }
    return call_result(st);
}

void cairn_image_close(struct cairn_image *image) {
    if (image == NULL) return;
    workspace_pool_free(&image->workspaces);
    result_cache_free(&image->results);
    library_settings_free(&image->settings);
    image_close(image->mapped);
    free(image);
}

static enum status analyse(struct cairn_image *image, const char *const *options,
                           const struct cairn_table *previous, const struct control *control,
                           struct error *err) {
    unsigned named = UINT_MAX;
    struct text written = text_of("0");
    struct warm_results warm = {0};
    TRY(options_check(options, OPTION_NAMES("result", "next_community_id"), err));
    TRY(options_choices(options, "result", result_names, &named, err));
    TRY(options_text(options, "next_community_id", &written, err));
    if (!text_to_u64(written, &warm.next_community_id) ||
        warm.next_community_id > WARM_MAX_COMMUNITY_ID) {
        return error_set(err, STATUS_INVALID,
                         "next_community_id must be a whole number up to 2^52, not %s",
                         text_quote(written).string);
    }
    unsigned parts = 0;
    for (unsigned i = 0; result_names[i]; i++) parts |= named >> i & 1 ? result_parts[i] : 0;

    enum status st = STATUS_OK;
    if (previous) st = warm_results_read(previous, image->mapped->snapshot, control, &warm, err);
    if (st == STATUS_OK) st = result_cache_refresh(&image->results, parts, &warm, control, err);
    warm_results_release(&warm);
    return st;
}

enum cairn_status cairn_image_analyse(struct cairn_call *call, struct cairn_image *image,
                                      const char *const *options,
                                      const struct cairn_table *previous) {
    return call_result(analyse(image, options, previous, &call->control, &call->error));
}

struct saved_results {
    struct image_results results;
    struct text settings;
};

static enum status put_results(void *context, struct image_writer *writer, struct error *err) {
    (void)err;
    const struct saved_results *saved = context;
    image_put_results(writer, &saved->results);
    image_begin(writer, IMAGE_SETTINGS, 0);
    image_append(writer, saved->settings.data, saved->settings.length);
    return STATUS_OK;
}

/* What was saved there before, if anything. Replacing a graph's manifest would destroy the graph.
 */
static enum status read_replaced(const char *directory, struct manifest *out, struct error *err) {
    struct text text = {0};
    enum status st = image_file_map(path_join(directory, IMAGE_MANIFEST).string, &text, err);
    if (st == STATUS_NOT_FOUND) return STATUS_OK;
    if (st == STATUS_OK) st = manifest_parse(text, out, err);
    image_file_unmap(text);
    if (st == STATUS_OK && out->extends == 0) {
        st = error_set(err, STATUS_INVALID,
                       "it holds a graph; name a directory inside or beside it");
    }
    return st;
}

static enum status save(struct cairn_image *image, const char *directory,
                        const struct control *control, struct error *err) {
    struct manifest replaced = {0};
    struct saved_results saved = {.settings = buffer_text(&image->settings.stored)};
    struct manifest_file file = {0};
    uint64_t unique = 0;
    enum status st = read_replaced(directory, &replaced, err);
    if (st != STATUS_OK) goto cleanup;
    /* An outdated result in the image's own files must be covered, or it would pass for current. */
    st = result_cache_acquire(&image->results, image->results.valid | image->results.in_image,
                              control, &saved.results, err);
    if (st != STATUS_OK) goto cleanup;
    if ((mkdir(directory, 0777) != 0 && errno != EEXIST) || getentropy(&unique, sizeof unique)) {
        st = file_error("create", directory, err);
        goto cleanup;
    }
    /* A new name, so that the manifest alone switches from the old results to the new. */
    snprintf(file.name, sizeof file.name, "results-%016" PRIx64, unique);
    st = image_file_write(path_join(directory, file.name).string, put_results, &saved, &file.sum,
                          err);
    if (st != STATUS_OK) goto cleanup;
    struct manifest manifest = {.files = &file, .file_count = 1, .extends = image->mapped->id};
    st = image_commit(directory, &manifest, err);
    for (size_t i = 0; i < replaced.file_count && st == STATUS_OK; i++) {
        unlink(path_join(directory, replaced.files[i].name).string);
    }
cleanup:
    image_results_release(&saved.results);
    free(replaced.files);
    return st == STATUS_OK ? st : error_context(err, st, "cannot save results in %s", directory);
}

enum cairn_status cairn_image_save(struct cairn_call *call, struct cairn_image *image,
                                   const char *directory) {
    return call_result(save(image, directory, &call->control, &call->error));
}

enum cairn_status cairn_manifest_files(struct cairn_call *call, const char *manifest,
                                       struct cairn_table *out) {
    struct manifest parsed = {0};
    enum status st = manifest_parse(text_of(manifest), &parsed, &call->error);
    struct table_writer table = {0};
    struct output_column *names = table_add_column(&table, "file", OUTPUT_TEXT);
    struct output_column *sizes = table_add_column(&table, "bytes", OUTPUT_INT64);
    struct output_column *ids = table_add_column(&table, "id", OUTPUT_INT64);
    struct output_column *extends = table_add_column(&table, "extends", OUTPUT_INT64);
    for (size_t i = 0; i < parsed.file_count && st == STATUS_OK; i++) {
        output_text(names, text_of(parsed.files[i].name));
        output_int64(sizes, (int64_t)parsed.files[i].sum.size);
        output_id(ids, parsed.id);
        output_id(extends, parsed.extends);
    }
    free(parsed.files);
    return call_result(table_writer_finish(&table, st, out, &call->error));
}
