/* A program that knows only the public header. Usage: use_library IMAGE ACCOUNT
 * It prints the account's suggestions, and then how some calls fail. */
#include <stdio.h>
#include <string.h>

#include "tools/library/cairn.h"

static const struct ArrowArray *column(const struct cairn_table *table, const char *name) {
    int64_t i = 0;
    while (strcmp(table->schema.children[i]->name, name) != 0) i++;
    return table->array.children[i];
}

static void keep_schema(struct ArrowSchema *schema) {
    schema->release = NULL;
}

static void keep_array(struct ArrowArray *array) {
    array->release = NULL;
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    struct cairn_call *call = cairn_call_create(1);
    struct cairn_image *image = NULL;
    if (cairn_image_open(call, argv[1], NULL, &image) != CAIRN_OK) {
        fprintf(stderr, "%s\n", cairn_call_error(call));
        cairn_call_destroy(call);
        return 1;
    }

    int32_t bounds[] = {0, (int32_t)strlen(argv[2])};
    const void *text_buffers[] = {NULL, bounds, argv[2]};
    const void *batch_buffers[] = {NULL};
    struct ArrowSchema field = {.format = "u", .name = "account", .release = keep_schema};
    struct ArrowArray names = {
        .length = 1, .n_buffers = 3, .buffers = text_buffers, .release = keep_array};
    struct ArrowSchema *fields[] = {&field};
    struct ArrowArray *columns[] = {&names};
    const struct cairn_table accounts = {
        .schema = {.format = "+s", .n_children = 1, .children = fields, .release = keep_schema},
        .array = {.length = 1,
                  .n_buffers = 1,
                  .buffers = batch_buffers,
                  .n_children = 1,
                  .children = columns,
                  .release = keep_array}};

    const char *options[] = {"k=3", "exclude=bot", NULL};
    struct cairn_table table;
    if (cairn_image_query(call, image, "recommendations", options, &accounts, &table) == CAIRN_OK) {
        const int32_t *offsets = column(&table, "suggested")->buffers[1];
        const char *bytes = column(&table, "suggested")->buffers[2];
        const double *scores = column(&table, "score")->buffers[1];
        for (int64_t row = 0; row < table.array.length; row++) {
            printf("%.*s %.17g\n", offsets[row + 1] - offsets[row], bytes + offsets[row],
                   scores[row]);
        }
        cairn_table_release(&table);
    }

    enum cairn_status status = cairn_image_query(call, image, "accounts", options, NULL, &table);
    printf("%d %s\n", status, cairn_call_error(call));
    field.format = "l";
    status = cairn_image_query(call, image, "accounts", NULL, &accounts, &table);
    printf("%d %s\n", status, cairn_call_error(call));
    cairn_call_cancel(call);
    printf("%d\n", cairn_image_analyse(call, image, NULL, NULL));
    cairn_image_close(image);
    cairn_call_destroy(call);
    return 0;
}
