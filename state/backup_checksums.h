/* The text of a backup's CHECKSUMS member; private to state/. */
#pragma once

#include <inttypes.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "core/base/buffer.h"

#define CHECKSUMS_NAME "CHECKSUMS"
#define CHECKSUMS_PREFIX "cairn backup format "
#define BACKUP_FOLDER "db/"

enum { BACKUP_BLOCK_BYTES = 256 << 10 };

static inline void checksums_add(struct buffer *lines, const char *name, const XXH3_state_t *hash) {
    buffer_printf(lines, "%016" PRIx64 " %s\n", (uint64_t)XXH3_64bits_digest(hash), name);
}
