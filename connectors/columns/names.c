#include "connectors/columns/names.h"

#include <ctype.h>

#include "core/base/memory.h"

enum {
    IDENTITY = WORD_ID | WORD_HANDLE | WORD_ACCOUNT | WORD_AUTHOR | WORD_PLURAL,
    FOLLOW_SIDES = WORD_FOLLOWER | WORD_FOLLOWEE | WORD_FOLLOWING,
    SIDES = FOLLOW_SIDES | WORD_FROM | WORD_TO | WORD_BLOCK,
    ORDINALS = WORD_FIRST | WORD_SECOND | WORD_NUMBER,
};

/* The roles other than the two accounts. Within a role, the most telling name comes first. */
static const struct usual_name {
    const char *name;
    enum column_role role;
    /* "event" and the like: a type only without "id", and beside two other columns. In event_id,
     * and in "user,event", it names a thing. */
    bool is_deed;
} usual_names[] = {
    {"topic", COLUMN_TOPIC, false},    {"tag", COLUMN_TOPIC, false},
    {"hashtag", COLUMN_TOPIC, false},  {"topics", COLUMN_TOPICS, false},
    {"tags", COLUMN_TOPICS, false},    {"hashtags", COLUMN_TOPICS, false},
    {"type", COLUMN_TYPE, false},      {"eventtype", COLUMN_TYPE, true},
    {"event", COLUMN_TYPE, true},      {"action", COLUMN_TYPE, true},
    {"verb", COLUMN_TYPE, true},       {"count", COLUMN_COUNT, false},
    {"ts", COLUMN_TIME, false},        {"time", COLUMN_TIME, false},
    {"timestamp", COLUMN_TIME, false}, {"createdat", COLUMN_TIME, false},
    {"created", COLUMN_TIME, false},   {"date", COLUMN_TIME, false},
    {"rowkey", COLUMN_ROW_KEY, false}, {"id", COLUMN_ROW_KEY, false},
};

/* Ignores letter case, separators and a final "id". */
static const struct usual_name *find_usual_name(struct text name) {
    char bare[16] = {0};
    size_t length = 0;
    for (size_t i = 0; i < name.length; i++) {
        char c = name.data[i];
        if (c == '_' || c == '-' || c == ' ') continue;
        if (c == '\0' || length == sizeof bare - 1) return NULL;
        bare[length++] = (char)tolower((unsigned char)c);
    }
    bool is_id = length > 2 && strcmp(bare + length - 2, "id") == 0;
    if (is_id) bare[length - 2] = '\0';
    for (const struct usual_name *it = usual_names; it < usual_names + COUNT_OF(usual_names);
         it++) {
        if (strcmp(bare, it->name) == 0) return is_id && it->is_deed ? NULL : it;
    }
    return NULL;
}

bool words_name_accounts(unsigned words) {
    return words_are(words, (IDENTITY | SIDES) & ~(WORD_PLURAL | WORD_BLOCK),
                     WORD_PLURAL | WORD_BLOCK);
}

struct header_words {
    unsigned words[COLUMN_MAX_NAMES];
    size_t count;
    unsigned barred; /* Names with such a word are passed over. */
};

/* The column, other than `taken`, with a word of `some` and no others but `optional` and those of
 * identity. An id beats a handle, and follower_user_id beats follower_id, which may be the row's.
 */
static int best_column(const struct header_words *header, unsigned some, unsigned optional,
                       int taken) {
    int best = COLUMN_ABSENT;
    int best_score = -1;
    for (int i = 0; i < (int)header->count; i++) {
        unsigned words = header->words[i];
        if (i == taken || (words & header->barred) || !words_are(words, some, optional | IDENTITY))
            continue;
        int score = 8 * !(words & WORD_HANDLE) + 4 * !(words & WORD_PLURAL) +
                    2 * !!(words & WORD_ID) + !!(words & WORD_ACCOUNT);
        if (score <= best_score) continue;
        best = i;
        best_score = score;
    }
    return best;
}

static int either(int first, int second) {
    return first != COLUMN_ABSENT ? first : second;
}

static unsigned words_at(const struct header_words *header, int column) {
    return column == COLUMN_ABSENT ? 0 : header->words[column];
}

static void find_pair(const struct header_words *header, bool has_topics, int *user, int *target) {
    const int none = COLUMN_ABSENT;
    int follower = best_column(header, WORD_FOLLOWER, WORD_FROM, none);
    int followee = best_column(header, WORD_FOLLOWEE, WORD_TO, none);
    int following = best_column(header, WORD_FOLLOWING, WORD_TO, none);
    int from = best_column(header, WORD_FROM, WORD_BLOCK, none);
    int account = best_column(header, WORD_ACCOUNT, 0, none);
    int author = best_column(header, WORD_AUTHOR, 0, account);
    /* Beside other names for the two accounts, "blocked" is a flag. */
    int to = best_column(header, WORD_TO, 0, none);
    int blocked = best_column(header, WORD_TO, WORD_BLOCK, none);
    if (to == none && following == none) to = blocked;
    if (follower != none && account != none && words_at(header, to) == (WORD_TO | WORD_BLOCK))
        to = none;

    *target = either(followee, either(to, following));
    if (words_at(header, to) == WORD_TO && (words_at(header, following) & WORD_ID))
        *target = either(followee, following);
    /* A plural "followers" beside an account and whom it follows is a count, or a second list. */
    if ((words_at(header, follower) & WORD_PLURAL) && *target != none && account != none)
        follower = none;
    /* "source" may say where a follow was made, unless it leads straight to the target. */
    bool from_leads = from != none && (from + 1 == *target || (header->words[from] & WORD_BLOCK));
    *user = either(follower, from_leads ? from : either(account, either(author, from)));
    if (*user == none && followee != none) *user = following;

    if (*target == none && *user != account) *target = account;
    if (*target == none && *user == account && (words_at(header, from) & IDENTITY)) {
        *target = account;
        *user = from;
    }
    if (*target == none && *user != author && !has_topics) *target = author;
    /* follow_id in front of other columns is the row's own id. */
    int follow = best_column(header, WORD_FOLLOW, 0, header->count > 2 ? 0 : none);
    if (*target == none && *user != none && !has_topics) *target = follow;
    if (*user != none && *target != none) return;

    int first = best_column(header, WORD_FIRST, WORD_NUMBER, none);
    int second = best_column(header, WORD_SECOND, WORD_NUMBER, none);
    unsigned stem = words_at(header, first) & ~(unsigned)ORDINALS;
    if (stem && stem == (words_at(header, second) & ~(unsigned)ORDINALS)) {
        *user = first;
        *target = second;
    }
}

static bool counts_followers(const struct header_words *header) {
    for (size_t i = 0; i < header->count; i++) {
        unsigned words = header->words[i];
        if (words_are(words, WORD_FOLLOWER, WORD_COUNT | WORD_PLURAL) && words != WORD_FOLLOWER)
            return true;
    }
    return false;
}

struct column_map columns_by_words(const struct text *names, size_t count) {
    struct column_map map = {0};
    struct header_words header = {.count = MIN(count, (size_t)COLUMN_MAX_NAMES)};
    const struct usual_name *best[COLUMN_ROLE_COUNT] = {0};
    int other_time = COLUMN_ABSENT;
    for (size_t role = 0; role < COLUMN_ROLE_COUNT; role++) map.index[role] = COLUMN_ABSENT;
    for (size_t i = 0; i < header.count; i++) {
        header.words[i] = name_words(names[i]);
        if (words_are(header.words[i], WORD_TIME, WORD_FOLLOW | FOLLOW_SIDES | WORD_PLURAL) &&
            !(header.words[i] & WORD_FOLLOWER)) {
            other_time = either(other_time, (int)i);
        }
        const struct usual_name *found = find_usual_name(names[i]);
        if (!found || (found->is_deed && count <= 2)) continue;
        if (best[found->role] && best[found->role] <= found) continue;
        best[found->role] = found;
        map.index[found->role] = (int)i;
    }

    /* Both accounts should be named the same way: by id if possible, else by handle. */
    static const unsigned barred[] = {WORD_HANDLE, WORD_ID, 0};
    int *user = &map.index[COLUMN_USER];
    int *target = &map.index[COLUMN_TARGET];
    bool has_topics = best[COLUMN_TOPIC] || best[COLUMN_TOPICS];
    for (size_t i = 0; i < COUNT_OF(barred); i++) {
        header.barred = barred[i];
        find_pair(&header, has_topics, user, target);
        if (*user != COLUMN_ABSENT && *target != COLUMN_ABSENT) break;
    }

    unsigned user_words = words_at(&header, *user);
    unsigned target_words = words_at(&header, *target);
    map.time_is_inferred = target_words && !best[COLUMN_TIME] && other_time != COLUMN_ABSENT;
    if (map.time_is_inferred) map.index[COLUMN_TIME] = other_time;
    map.names_follows = (user_words | target_words) & FOLLOW_SIDES;
    map.names_blocks = (user_words | target_words) & WORD_BLOCK;
    map.names_deed = best[COLUMN_TYPE] && best[COLUMN_TYPE]->is_deed;
    map.names_accounts = target_words && !(target_words & (WORD_ID | WORD_HANDLE | WORD_ACCOUNT)) &&
                         (target_words & (WORD_PLURAL | WORD_FOLLOWEE)) &&
                         !((user_words & WORD_FOLLOWER) && !(user_words & WORD_PLURAL)) &&
                         counts_followers(&header);
    return map;
}
