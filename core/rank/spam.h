/* Finds follow-spammers, and the accounts that they promote. Trust alone does not: once a few of
 * the strangers that a ring follows have followed back, its members have as much as many real
 * accounts. A suspect matches a pattern of follows, and has too little trust to excuse that.
 * docs/trust.md has the rules and their limits. */
#pragma once

#include "core/base/control.h"
#include "core/rank/node_set.h"
#include "core/rank/rank_vector.h"

enum spam_pattern {
    SPAM_YOUNG,      /* Follows many older accounts, and few older ones follow it. */
    SPAM_UNRETURNED, /* Follows many accounts, of any age, that do not follow back. */
    SPAM_PROMOTED,   /* Nearly all of its many followers match one of the above. */
    /* Most of its followers joined when it did. That is a ring, or a real group that arrived
     * together, so it does not make a suspect: it only takes the account's vote away. */
    SPAM_INSULAR,
    SPAM_PATTERN_COUNT,
};

/* Who matches each pattern. It depends on the graph alone. Start from {0}; one thread at a time. */
struct spam_patterns {
    struct node_set *matching[SPAM_PATTERN_COUNT];
    struct node_set *deferred; /* Changed a little, and not looked at since. */
    node_id cursor;            /* Where the next look at those begins. */
};

void spam_patterns_free(struct spam_patterns *patterns);

/* Brings them from `before`, which is NULL the first time, to `after`. Each account whose follows
 * or followers changed costs a few hundred lookups at most. Of those whose lists are about as
 * long as before it takes about `looks`, and always a few, and defers the rest to later calls.
 * After a failure it may be repeated. */
enum status spam_patterns_update(struct spam_patterns *patterns, const struct snapshot *before,
                                 const struct snapshot *after, uint32_t looks,
                                 const struct control *control, struct error *err);

/* The caller releases both. */
struct spam_verdict {
    const struct node_set *suspects;
    const struct node_set *voteless; /* The suspects, and the insular. */
};

/* `ordinary` is the trust of an ordinary account. Those in `exempt`, which may be NULL, are in
 * neither set. Time O(V / 64), plus the accounts that match a pattern. */
struct spam_verdict spam_judge(const struct spam_patterns *patterns,
                               const struct snapshot *snapshot, const struct rank_vector *trust,
                               double ordinary, const struct node_set *exempt);
