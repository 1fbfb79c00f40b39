/* Whom to suggest when a user's own ties lead nowhere: the most followed accounts, and the leading
 * accounts of every topic. A `struct shared` that never changes. It may be older than the snapshot
 * it is used with. Every reader accepts any id, and NULL for an empty directory. Threads: any. */
#pragma once

#include "core/topic/authority.h"

enum { DIRECTORY_MOST_FOLLOWED = 1024, DIRECTORY_PER_TOPIC = 128 };

struct directory;

struct listing {
    const node_id *nodes; /* Best first. */
    uint32_t count;
};

/* Time O(V + the topics of all profiles and of the authority); memory 12 bytes a topic, and 4 for
 * each account listed. */
enum status directory_build(const struct snapshot *snapshot, const struct authority *authority,
                            const struct control *control, const struct directory **out,
                            struct error *err);

struct listing directory_most_followed(const struct directory *directory);

/* By authority; then those who post on the topic without being followed on it, by followers. */
struct listing directory_topic(const struct directory *directory, topic_id topic);

/* ln(accounts / those who post or are followed on the topic), at least a little above 0. */
float directory_rarity(const struct directory *directory, topic_id topic);
