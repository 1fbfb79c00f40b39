/* An authority as bytes, in parts of 16,384 accounts so that only changed parts are rewritten. */
#pragma once

#include "core/base/codec.h"
#include "core/topic/authority.h"

uint32_t authority_part_count(const struct authority *authority);

/* The seq of the snapshot at which the part last changed; 0 if it has not since it was decoded. */
uint64_t authority_part_seq(const struct authority *authority, uint32_t part);

void authority_encode_part(const struct authority *authority, uint32_t part, struct buffer *out);

/* NULL unless every part is well formed, and names only accounts and topics of the snapshot. */
const struct authority *authority_decode(const struct text *parts, uint32_t count,
                                         const struct snapshot *snapshot);
