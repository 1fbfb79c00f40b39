/* The first line is a condition, and the others are cells. It is refused with a message, or it and
 * its negation never both hold. */
#include <assert.h>

#include "connectors/tables/condition.h"
#include "connectors/text/slice.h"
#include "core/base/buffer.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct text rest = {(const char *)data, size};
    struct text text = text_take_until(&rest, '\n');
    struct condition *condition = NULL;
    struct error err = {""};
    if (condition_parse(text, &condition, &err) != STATUS_OK) {
        assert(err.text[0]);
        return 0;
    }
    struct text cells[CONDITION_MAX_COLUMNS];
    for (size_t i = 0; i < COUNT_OF(cells); i++) cells[i] = text_take_until(&rest, '\n');
    bool holds = false;
    enum status st = condition_test(condition, cells, &holds, &err);

    struct buffer negated = {0};
    struct condition *negation = NULL;
    buffer_printf(&negated, "not (%.*s)", TEXT_ARG(text));
    if (condition_parse(buffer_text(&negated), &negation, &err) == STATUS_OK) {
        bool fails = false;
        enum status again = condition_test(negation, cells, &fails, &err);
        assert(again == st && !(holds && fails));
    }
    condition_destroy(negation);
    condition_destroy(condition);
    buffer_free(&negated);
    return 0;
}
