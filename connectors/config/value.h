/* How each type of setting is written. */
#pragma once

#include "connectors/config/config.h"
#include "core/base/buffer.h"

/* For the types that need no memory: all but strings, lists and prefixes. */
enum status config_value_parse(const struct config_key *key, struct text written, void *field,
                               struct error *err);

bool config_value_equal(const struct config_key *key, const void *a, const void *b);

/* What the key accepts, as in "a whole number from 1 to 64". Nothing for free text. */
void config_value_describe(const struct config_key *key, struct buffer *out);
