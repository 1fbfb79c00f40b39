/* Catalogs and the id counter in the store. */
#pragma once

#include "core/community/catalog.h"
#include "state/store.h"

struct stored_communities {
    const struct catalog *catalogs[COMMUNITY_METHOD_COUNT]; /* NULL where none can be read. */
    uint64_t next_id;
};

/* The caller releases the catalogs, even after a failure. */
enum status community_storage_load(struct store *store, const struct snapshot *snapshot,
                                   struct stored_communities *out, struct error *err);

/* Both are durable on return. */
enum status community_storage_save_next_id(struct store *store, uint64_t next_id,
                                           struct error *err);
enum status community_storage_save_catalog(struct store *store, const struct catalog *catalog,
                                           struct error *err);
