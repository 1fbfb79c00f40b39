/* Whom to suggest when a user's own ties lead nowhere: the leading accounts, overall and on every
 * topic. A `struct shared` that never changes. It may be older than the snapshot it is used with.
 * Every reader accepts any id, and NULL for an empty directory. Threads: any. */
#pragma once

#include "core/rank/trust.h"
#include "core/topic/authority.h"

/* Among the leaders, a filter that keeps one account in a thousand still finds a page. */
enum { DIRECTORY_LEADERS = 16384, DIRECTORY_PER_TOPIC = 128 };

struct directory;

struct listing {
    const node_id *nodes; /* Best first. */
    uint32_t count;
};

/* An account's followers, but no more than would bring it its trust if each follow carried the
 * mean. Accounts cannot make trust, so followers made in bulk add next to nothing. 0 for a suspect.
 * With a NULL `trust`, all of them. */
double trusted_followers(const struct snapshot *snapshot, const struct trust *trust, node_id node);

/* The order of a topic's listing, given the share of the account's followers that follow it on the
 * topic. That share alone is cheap to fake, and followers alone put celebrities on every topic. */
double topic_standing(double share, double trusted_followers);

/* `trust` may be NULL. Time O(V + the topics of all profiles and of the authority); memory 12 bytes
 * a topic, and 4 for each account listed. */
enum status directory_create(const struct snapshot *snapshot, const struct authority *authority,
                             const struct trust *trust, const struct control *control,
                             const struct directory **out, struct error *err);

/* By trusted_followers(). */
struct listing directory_most_followed(const struct directory *directory);

/* As many, by when they were last active. */
struct listing directory_last_active(const struct directory *directory);

/* Those who post or are followed on the topic, by topic_standing(). No suspects. */
struct listing directory_topic(const struct directory *directory, topic_id topic);

/* ln(accounts / those who post or are followed on the topic), at least a little above 0. */
float directory_rarity(const struct directory *directory, topic_id topic);

/* All that a directory holds, for an image to store and to read in place. */
struct directory_parts {
    struct listing most_followed;
    struct listing last_active;
    struct listing listed; /* Every topic's listing, one after another. */
    const struct directory_topic {
        uint32_t start;
        uint32_t count;
        float rarity;
    } *topics;
    uint32_t topic_count;
};

struct directory_parts directory_parts(const struct directory *directory);

/* The arrays must outlive it. */
struct directory *directory_borrow(struct directory_parts parts);
