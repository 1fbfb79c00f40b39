#include "connectors/files/states.h"

#include "connectors/files/values.h"
#include "connectors/tables/cells.h"
#include "connectors/tables/columns.h"

enum { NOT_IN_FORCE = WORD_PENDING | WORD_ENDED | WORD_BLOCK };

/* An account's word is in force too: followable_type is "User" where an account is followed. */
static enum row_state judge_word(struct text cell, bool of_blocks) {
    unsigned words = name_words(cell);
    if (of_blocks) {
        return words_are(words, WORD_BLOCK | WORD_LIVE, WORD_TO) ? ROW_IN_FORCE : ROW_IN_DOUBT;
    }
    unsigned live = WORD_LIVE | WORD_FOLLOW | WORD_FOLLOWING | WORD_FOLLOWEE | WORD_ACCOUNT;
    if (words_are(words, live | WORD_TO, WORD_PLURAL | WORD_IS)) return ROW_IN_FORCE;
    /* "unfollow" and "block" are events in a log: to leave one out would keep an earlier follow. */
    enum event_type type;
    bool out = words_are(words, NOT_IN_FORCE, WORD_FOLLOW | WORD_TO);
    return out && !column_to_event_type(cell, &type) ? ROW_LEFT_OUT : ROW_IN_DOUBT;
}

static bool is_state_word(struct text cell) {
    return words_are(name_words(cell), WORD_LIVE | WORD_FOLLOW | NOT_IN_FORCE | WORD_OTHER,
                     WORD_TO) ||
           cell_says_follow(cell) || text_is_any_case(cell, "follower");
}

static bool is_flag(struct text cell) {
    return cell_is_bool(cell) || cell_is_bit(cell);
}

static bool find_kind(const struct state_columns *states, const struct body *body, size_t column,
                      struct text name, enum state_kind *kind) {
    const unsigned about_row = WORD_IS | WORD_FOLLOW | WORD_LABEL;
    const unsigned follows = WORD_FOLLOWER | WORD_FOLLOWEE | WORD_FOLLOWING;
    unsigned words = name_words(name);
    unsigned ended = WORD_ENDED | (states->of_blocks ? 0 : WORD_BLOCK);
    if (words_are(words, WORD_STATE, about_row | follows | WORD_PENDING | WORD_PLURAL | WORD_TO) ||
        body_all(body, column, is_state_word) ||
        4 * body_count(body, column, cell_says_follow) > body->count) {
        *kind = STATE_WORD;
        return body_count(body, column, cell_is_missing) < body->count;
    }
    if (words_are(words, ended, about_row | WORD_TIME | WORD_TO) ||
        words_are(words, WORD_PENDING, about_row)) {
        *kind = STATE_ENDED;
    } else if (words_are(words, WORD_LIVE, about_row | WORD_TIME | WORD_PENDING)) {
        *kind = STATE_LIVE;
    } else if (words_are(words, WORD_EXPIRY, WORD_TIME | WORD_LIVE) ||
               (words_are(words, WORD_TO, WORD_TIME | WORD_LIVE) && words != WORD_TO) ||
               /* As in soft_deleted, though the unknown word may say that something else was. */
               ((words & WORD_UNKNOWN) &&
                words_are(words & ~(unsigned)WORD_UNKNOWN, WORD_ENDED, about_row | WORD_TIME))) {
        *kind = STATE_EXPIRY;
    } else if ((words_are(words, follows | WORD_FOLLOW | WORD_LABEL, WORD_IS | WORD_PLURAL) ||
                words_are(words, WORD_TO, WORD_IS)) &&
               body_all(body, column, is_flag)) {
        *kind = STATE_CLAIM;
    } else {
        return false;
    }
    return true;
}

void states_consider(struct state_columns *states, const struct body *body, size_t column,
                     struct text name) {
    struct state_column found = {.column = column};
    if (states->count == STATES_MAX_COLUMNS || !find_kind(states, body, column, name, &found.kind))
        return;
    for (size_t row = 0; row < body->count && found.kind == STATE_WORD && !found.usual[0]; row++) {
        struct text cell = body_cell(body, row, column);
        if (cell.length < sizeof found.usual && judge_word(cell, states->of_blocks) == ROW_IN_FORCE)
            memcpy(found.usual, cell.data, cell.length);
    }
    states->items[states->count++] = found;
}

static enum row_state judge_cell(const struct state_column *state, struct text cell,
                                 bool of_blocks) {
    switch (state->kind) {
    case STATE_WORD:
        return cell.length && text_is(cell, state->usual) ? ROW_IN_FORCE
                                                          : judge_word(cell, of_blocks);
    case STATE_LIVE: return cell_is_set(cell) ? ROW_IN_FORCE : ROW_LEFT_OUT;
    case STATE_ENDED: return cell.length && cell_is_set(cell) ? ROW_LEFT_OUT : ROW_IN_FORCE;
    case STATE_CLAIM: return cell_is_set(cell) ? ROW_IN_FORCE : ROW_IN_DOUBT;
    case STATE_EXPIRY: return cell_is_set(cell) ? ROW_IN_DOUBT : ROW_IN_FORCE;
    }
    return ROW_IN_DOUBT;
}

enum row_state states_judge(const struct state_columns *states, const struct record *row,
                            size_t *column) {
    enum row_state verdict = ROW_IN_FORCE;
    for (const struct state_column *it = states->items; it < states->items + states->count; it++) {
        enum row_state state = judge_cell(it, record_field(row, it->column), states->of_blocks);
        if (state == ROW_IN_FORCE) continue;
        *column = it->column;
        if (state == ROW_LEFT_OUT) return state;
        verdict = state;
    }
    return verdict;
}
