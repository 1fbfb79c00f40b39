#include "core/topic/authority_update.h"

#include "core/base/sort.h"
#include "core/topic/authority_edit.h"
#include "core/topic/label.h"

enum {
    /* Visiting a follow here costs about this many times what it does in a full count. */
    UPDATE_COST = 8,
    ALWAYS_UPDATE_BELOW = 1 << 16,
    MAX_PENDING_STEPS = 1 << 22,
};

struct authority_diff {
    const struct snapshot *before;
    const struct snapshot *after;
    struct authority_changes *changes;
    struct authority_draft draft;
    struct count_deltas steps; /* To f, by account and topic. */
    struct count_draft row;
    struct id_array revisited; /* Users all of whose follows need a look; ascending. */
    struct id_array retagged;  /* Accounts whose set of topics changed. */
    node_id user;              /* Whose follows are being compared. */
};

void authority_changes_free(struct authority_changes *changes) {
    free(changes->users.ids);
    free(changes->targets.ids);
    changes->users = changes->targets = (struct id_array){0};
}

static bool same_topics(struct topic_set a, struct topic_set b) {
    if (a.count != b.count) return false;
    return a.count == 0 || a.ids == b.ids || memcmp(a.ids, b.ids, a.count * sizeof *a.ids) == 0;
}

static bool share_a_topic(struct topic_set a, struct topic_set b) {
    struct label_cursor common = label_of_sets(a, b);
    topic_id topic = 0;
    return label_next(&common, &topic);
}

static node_id next_change(const struct authority_diff *update, unsigned columns, node_id from) {
    return snapshot_next_change(update->before, update->after, columns, from);
}

/* Finds the accounts whose follows may have new labels, and returns about how many follows the
 * update would visit. */
static uint64_t find_relabelled(struct authority_diff *update) {
    const struct snapshot *before = update->before;
    const struct snapshot *after = update->after;
    uint64_t visits = MAX(before->follow_count, after->follow_count) -
                      MIN(before->follow_count, after->follow_count);
    unsigned columns = COLUMN_BIT(COLUMN_ACCOUNTS) | COLUMN_BIT(COLUMN_LABELS);
    for (node_id node = 0; (node = next_change(update, columns, node)) != NO_ID; node++) {
        bool retagged = !same_topics(account_topics(before, node), account_topics(after, node));
        if (retagged) {
            id_array_add(&update->retagged, node);
            visits += snapshot_followers(after, node).count;
        }
        if (retagged || !id_map_same(snapshot_labels(before, node), snapshot_labels(after, node))) {
            id_array_add(&update->revisited, node);
            visits += snapshot_following(after, node).count;
        }
    }
    return visits;
}

static void apply_steps(struct authority_diff *update) {
    const struct authority *authority = update->draft.authority;
    struct authority_changes *changes = update->changes;
    count_deltas_sort(&update->steps);
    for (node_id node; (node = count_deltas_next_row(&update->steps)) != NO_ID;) {
        struct count_row old = count_table_row(&authority->accounts, node);
        count_deltas_apply(&update->steps, node, old, &update->row);
        struct count_row new =
            count_draft_row(&update->row, snapshot_followers(update->after, node).count);
        bool watched = share_a_topic((struct topic_set){old.keys, old.length}, changes->watched) ||
                       share_a_topic((struct topic_set){new.keys, new.length}, changes->watched);
        if (authority_draft_set(&update->draft, node, new) && watched) {
            id_array_add(&changes->targets, node);
        }
    }
    count_editor_flush(&update->draft.accounts);
}

static void on_follow_change(void *context, node_id target, bool added) {
    struct authority_diff *update = context;
    struct label_cursor label =
        label_begin(added ? update->after : update->before, update->user, target);
    struct pairs *steps = added ? &update->steps.up : &update->steps.down;
    size_t earlier = steps->count;
    for (topic_id topic; label_next(&label, &topic);) pairs_add(steps, target, topic);
    if (steps->count == earlier) {
        /* Steps that cancel out, so that the row still gets its new number of followers. */
        pairs_add(&update->steps.up, target, 0);
        pairs_add(&update->steps.down, target, 0);
    }
    update->changes->follows++;
    id_array_add(&update->changes->users, update->user);
}

static topic_id next_topic(struct label_cursor *label) {
    topic_id topic = NO_ID;
    return label_next(label, &topic) ? topic : NO_ID;
}

/* For a follow that is in both snapshots. */
static void compare_labels(struct authority_diff *update, node_id user, node_id target) {
    struct authority_changes *changes = update->changes;
    struct label_cursor before = label_begin(update->before, user, target);
    struct label_cursor after = label_begin(update->after, user, target);
    bool differs = false;
    bool matters = false;
    for (topic_id was = next_topic(&before), now = next_topic(&after); MIN(was, now) != NO_ID;) {
        topic_id topic = MIN(was, now);
        if (was != now) {
            pairs_add(was < now ? &update->steps.down : &update->steps.up, target, topic);
            differs = true;
            matters |= changes->any_label || topic_set_find(changes->watched, topic) != NO_ID;
        }
        if (was == topic) was = next_topic(&before);
        if (now == topic) now = next_topic(&after);
    }
    changes->labels += differs;
    if (matters) id_array_add(&changes->users, user);
}

static bool is_revisited(const struct authority_diff *update, node_id node) {
    uint32_t count = (uint32_t)update->revisited.count;
    uint32_t at = lower_bound_u32(update->revisited.ids, count, 1, node);
    return at < count && update->revisited.ids[at] == node;
}

/* Compares the labels of the node's lasting follows in one direction. A follow with a revisited
 * user is left to that user's turn, so that none counts twice. */
static void compare_lasting(struct authority_diff *update, node_id node, enum column_name column) {
    struct id_cursor old = id_list_begin(snapshot_list(update->before, column, node));
    node_id was = 0;
    if (!id_cursor_next(&old, &was)) return;
    ID_LIST_FOREACH(other, snapshot_list(update->after, column, node)) {
        while (was < other) {
            if (!id_cursor_next(&old, &was)) return;
        }
        if (was != other) continue;
        if (column == COLUMN_FOLLOWING) {
            compare_labels(update, node, other);
        } else if (!is_revisited(update, other)) {
            compare_labels(update, other, node);
        }
    }
}

static enum status pause_between_accounts(struct authority_diff *update,
                                          const struct control *control, struct error *err) {
    if (update->steps.up.count + update->steps.down.count > MAX_PENDING_STEPS) apply_steps(update);
    return control_status(control, err);
}

static enum status compare_all(struct authority_diff *update, const struct control *control,
                               struct error *err) {
    unsigned following = COLUMN_BIT(COLUMN_FOLLOWING);
    for (node_id user = 0; (user = next_change(update, following, user)) != NO_ID; user++) {
        update->user = user;
        id_list_diff(snapshot_following(update->before, user),
                     snapshot_following(update->after, user), on_follow_change, update);
        TRY(pause_between_accounts(update, control, err));
    }
    for (size_t i = 0; i < update->revisited.count; i++) {
        compare_lasting(update, update->revisited.ids[i], COLUMN_FOLLOWING);
        TRY(pause_between_accounts(update, control, err));
    }
    for (size_t i = 0; i < update->retagged.count; i++) {
        compare_lasting(update, update->retagged.ids[i], COLUMN_FOLLOWERS);
        TRY(pause_between_accounts(update, control, err));
    }
    apply_steps(update);
    struct authority_changes *changes = update->changes;
    sort_u32(changes->users.ids, changes->users.count);
    changes->targets.count = sort_unique_u32(changes->targets.ids, changes->targets.count);
    return STATUS_OK;
}

enum status authority_update(const struct authority *old, const struct snapshot *before,
                             const struct snapshot *after, const struct control *control,
                             struct authority_changes *changes, const struct authority **out,
                             struct error *err) {
    struct authority_changes unwanted = {0};
    struct authority_diff update = {
        .before = before, .after = after, .changes = changes ? changes : &unwanted};
    uint64_t limit = MAX(after->follow_count / UPDATE_COST, ALWAYS_UPDATE_BELOW);
    enum status st = STATUS_OK;
    if (old == NULL || before == NULL || find_relabelled(&update) > limit) {
        update.changes->everything = true;
        st = authority_build(after, control, out, err);
    } else {
        update.draft = authority_draft_begin(old, after->seq);
        st = authority_draft_end(&update.draft, compare_all(&update, control, err), out);
    }
    authority_changes_free(&unwanted);
    count_deltas_free(&update.steps);
    count_draft_free(&update.row);
    free(update.revisited.ids);
    free(update.retagged.ids);
    return st;
}
