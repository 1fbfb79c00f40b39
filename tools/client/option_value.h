/* Turns the word after an option into its typed value. */
#pragma once

#include "core/base/buffer.h"
#include "tools/client/command.h"

/* `target` is the option's member. A list keeps `word` itself, and its items are freed by the
 * caller. The message does not name the option. */
enum status option_value_store(const struct command_option *option, const char *word, void *target,
                               struct error *err);

/* Finds `word` in `choices`, which ends with NULL, or says what it could have been. */
enum status choice_find(const char *const *choices, const char *word, unsigned *out,
                        struct error *err);

void choices_join(struct buffer *out, const char *const *choices, const char *separator);

void string_list_add(struct string_list *list, const char *item);
