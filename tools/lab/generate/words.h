/* Names for generated accounts and topics. Distinct numbers give distinct names, and none needs
 * escaping in JSON or CSV, or changes when normalised as a topic. */
#pragma once

#include "core/base/buffer.h"

void words_add_account(struct buffer *out, uint32_t account);
void words_add_topic(struct buffer *out, uint32_t topic);
