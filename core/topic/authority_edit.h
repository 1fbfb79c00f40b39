/* The inside of an authority, and how its makers fill one; private to core/topic, core/tr and
 * core/image. */
#pragma once

#include "core/topic/authority.h"
#include "core/topic/count_table.h"

struct authority {
    struct shared shared;
    /* Row v holds f(v,t) by topic, with followers(v) as its total. */
    struct count_table accounts;
    /* Row t holds, for each value of f(.,t), how many accounts have it. So the maximum is known
     * again at once when its holder loses a follower. */
    struct count_table topics;
};

struct authority_draft {
    struct authority *authority;
    struct count_editor accounts;
    struct count_deltas topic_steps;
};

/* Starts from `old`, which may be NULL. Shelves that it changes get the stamp. */
struct authority_draft authority_draft_begin(const struct authority *old, uint64_t stamp);

/* Accounts must ascend until the next count_editor_flush() of `accounts`. Returns whether the row
 * differs from what it was. */
bool authority_draft_set(struct authority_draft *draft, node_id node, struct count_row row);

/* Ends the draft. Hands over the authority if `st` is STATUS_OK, else drops it. Returns `st`. */
enum status authority_draft_end(struct authority_draft *draft, enum status st,
                                const struct authority **out);
