#include "tools/client/option_value.h"

#include <float.h>
#include <inttypes.h>

#include "tools/client/nearest.h"

void string_list_add(struct string_list *list, const char *item) {
    list->items = mem_resize(list->items, list->count + 1, sizeof *list->items);
    list->items[list->count++] = item;
}

void choices_join(struct buffer *out, const char *const *choices, const char *separator) {
    for (size_t i = 0; choices[i]; i++) buffer_printf(out, "%s%s", i ? separator : "", choices[i]);
}

enum status choice_find(const char *const *choices, const char *word, unsigned *out,
                        struct error *err) {
    struct nearest nearest = nearest_to(text_of(word));
    for (unsigned i = 0; choices[i]; i++) {
        if (strcmp(choices[i], word) == 0) {
            *out = i;
            return STATUS_OK;
        }
        nearest_offer(&nearest, choices[i]);
    }
    struct buffer message = {0};
    buffer_add_string(&message, "expected one of ");
    choices_join(&message, choices, ", ");
    buffer_printf(&message, ", got %s", text_quote(text_of(word)).string);
    if (nearest_is_close(&nearest)) buffer_printf(&message, "; did you mean %s?", nearest.best);
    error_format(err, "%s", buffer_string(&message));
    buffer_free(&message);
    return STATUS_INVALID;
}

static enum status store_whole(const struct command_option *option, const char *word, void *target,
                               struct error *err) {
    bool narrow = option->type == OPTION_U32;
    uint64_t min = (uint64_t)option->min;
    uint64_t max = option->max > 0 ? (uint64_t)option->max : narrow ? UINT32_MAX : UINT64_MAX;
    uint64_t value = 0;
    if (!text_to_u64(text_of(word), &value) || value < min || value > max) {
        return error_set(err, STATUS_INVALID,
                         "expected a whole number from %" PRIu64 " to %" PRIu64 ", got %s", min,
                         max, text_quote(text_of(word)).string);
    }
    if (narrow) {
        *(uint32_t *)target = (uint32_t)value;
    } else {
        *(uint64_t *)target = value;
    }
    return STATUS_OK;
}

static enum status store_double(const struct command_option *option, const char *word,
                                double *target, struct error *err) {
    double max = option->max != 0 ? option->max : DBL_MAX;
    double value = 0;
    if (text_to_double(text_of(word), &value) && value >= option->min && value <= max) {
        *target = value;
        return STATUS_OK;
    }
    struct quoted got = text_quote(text_of(word));
    if (option->max == 0) {
        return error_set(err, STATUS_INVALID, "expected a number of at least %g, got %s",
                         option->min, got.string);
    }
    return error_set(err, STATUS_INVALID, "expected a number from %g to %g, got %s", option->min,
                     max, got.string);
}

enum status option_value_store(const struct command_option *option, const char *word, void *target,
                               struct error *err) {
    unsigned choice = 0;
    if (option->choices) TRY(choice_find(option->choices, word, &choice, err));
    switch (option->type) {
    case OPTION_U32:
    case OPTION_U64: return store_whole(option, word, target, err);
    case OPTION_DOUBLE: return store_double(option, word, target, err);
    case OPTION_FLAG: *(bool *)target = true; break;
    case OPTION_STRING: *(const char **)target = word; break;
    case OPTION_CHOICE: *(unsigned *)target = choice; break;
    case OPTION_LIST: string_list_add(target, word); break;
    case OPTION_GROUP: break;
    }
    return STATUS_OK;
}
