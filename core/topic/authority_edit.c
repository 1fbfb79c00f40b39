#include "core/topic/authority_edit.h"

enum { MOST_PENDING_STEPS = 1 << 20 };

static void authority_destroy(void *object) {
    struct authority *authority = object;
    count_table_free(&authority->accounts);
    count_table_free(&authority->topics);
    free(authority);
}

struct authority_draft authority_draft_begin(const struct authority *old, uint64_t stamp) {
    struct authority *authority = mem_zeroed(1, sizeof *authority);
    shared_init(&authority->shared, authority_destroy);
    if (old) {
        authority->accounts = count_table_copy(&old->accounts);
        authority->topics = count_table_copy(&old->topics);
    }
    return (struct authority_draft){.authority = authority,
                                    .accounts = {.table = &authority->accounts, .stamp = stamp}};
}

static void apply_topic_steps(struct authority_draft *draft) {
    struct count_editor editor = {.table = &draft->authority->topics};
    struct count_draft row = {0};
    count_deltas_sort(&draft->topic_steps);
    for (topic_id topic; (topic = count_deltas_next_row(&draft->topic_steps)) != NO_ID;) {
        count_deltas_apply(&draft->topic_steps, topic, count_table_row(editor.table, topic), &row);
        count_editor_set(&editor, topic, count_draft_row(&row, 0));
    }
    count_editor_flush(&editor);
    count_draft_free(&row);
}

/* Notes the entries that are in only one of the rows, and returns whether there are any. */
static bool note_differences(struct count_deltas *steps, struct count_row was,
                             struct count_row now) {
    size_t before = steps->up.count + steps->down.count;
    uint32_t j = 0;
    for (uint32_t i = 0; i < was.length; i++) {
        for (; j < now.length && now.keys[j] < was.keys[i]; j++) {
            pairs_add(&steps->up, now.keys[j], now.counts[j]);
        }
        if (j < now.length && now.keys[j] == was.keys[i] && now.counts[j] == was.counts[i]) {
            j++;
        } else {
            pairs_add(&steps->down, was.keys[i], was.counts[i]);
        }
    }
    for (; j < now.length; j++) pairs_add(&steps->up, now.keys[j], now.counts[j]);
    return steps->up.count + steps->down.count > before;
}

bool authority_draft_set(struct authority_draft *draft, node_id node, struct count_row row) {
    struct count_deltas *steps = &draft->topic_steps;
    struct count_row old = count_table_row(&draft->authority->accounts, node);
    if (!note_differences(steps, old, row) && old.total == row.total) return false;
    count_editor_set(&draft->accounts, node, row);
    if (steps->up.count + steps->down.count >= MOST_PENDING_STEPS) apply_topic_steps(draft);
    return true;
}

enum status authority_draft_end(struct authority_draft *draft, enum status st,
                                const struct authority **out) {
    count_editor_flush(&draft->accounts);
    if (st == STATUS_OK) {
        apply_topic_steps(draft);
        *out = draft->authority;
    } else {
        shared_release(draft->authority);
    }
    count_deltas_free(&draft->topic_steps);
    *draft = (struct authority_draft){0};
    return st;
}
