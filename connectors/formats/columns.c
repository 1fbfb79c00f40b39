#include "connectors/formats/columns.h"

enum subject {
    ABOUT_ANY,
    ABOUT_FOLLOWS,
    ABOUT_BLOCKS,
    ABOUT_SOME_ACCOUNT,
    /* "event" and the like: a type only without "id", and beside two other columns. In event_id,
     * and in "user,event", it names a thing. */
    ABOUT_DEED,
};

/* Within a role, the most telling name comes first. Names are padded so that each comparison is of
 * a fixed size: a change stream has its columns looked up for every row. */
static const struct synonym {
    char name[16];
    enum column_role role;
    enum subject subject;
} synonyms[] = {
    {"follower", COLUMN_USER, ABOUT_FOLLOWS},
    {"blocker", COLUMN_USER, ABOUT_BLOCKS},
    {"user", COLUMN_USER, ABOUT_SOME_ACCOUNT},
    {"account", COLUMN_USER, ABOUT_SOME_ACCOUNT},
    {"author", COLUMN_USER, ABOUT_ANY},
    {"sourceuser", COLUMN_USER, ABOUT_ANY},
    {"sourceaccount", COLUMN_USER, ABOUT_ANY},
    {"fromuser", COLUMN_USER, ABOUT_ANY},
    {"fromnode", COLUMN_USER, ABOUT_ANY},
    {"src", COLUMN_USER, ABOUT_ANY},
    {"from", COLUMN_USER, ABOUT_ANY},
    {"source", COLUMN_USER, ABOUT_ANY},
    {"followee", COLUMN_TARGET, ABOUT_FOLLOWS},
    {"followed", COLUMN_TARGET, ABOUT_FOLLOWS},
    {"followeduser", COLUMN_TARGET, ABOUT_FOLLOWS},
    {"target", COLUMN_TARGET, ABOUT_ANY},
    {"targetaccount", COLUMN_TARGET, ABOUT_ANY},
    {"targetuser", COLUMN_TARGET, ABOUT_ANY},
    {"touser", COLUMN_TARGET, ABOUT_ANY},
    {"tonode", COLUMN_TARGET, ABOUT_ANY},
    {"dst", COLUMN_TARGET, ABOUT_ANY},
    {"to", COLUMN_TARGET, ABOUT_ANY},
    {"following", COLUMN_TARGET, ABOUT_FOLLOWS},
    {"blockee", COLUMN_TARGET, ABOUT_BLOCKS},
    {"blockeduser", COLUMN_TARGET, ABOUT_BLOCKS},
    {"blocked", COLUMN_TARGET, ABOUT_BLOCKS},
    {"topic", COLUMN_TOPIC, ABOUT_ANY},
    {"tag", COLUMN_TOPIC, ABOUT_ANY},
    {"hashtag", COLUMN_TOPIC, ABOUT_ANY},
    {"topics", COLUMN_TOPICS, ABOUT_ANY},
    {"tags", COLUMN_TOPICS, ABOUT_ANY},
    {"hashtags", COLUMN_TOPICS, ABOUT_ANY},
    {"type", COLUMN_TYPE, ABOUT_ANY},
    {"eventtype", COLUMN_TYPE, ABOUT_DEED},
    {"event", COLUMN_TYPE, ABOUT_DEED},
    {"action", COLUMN_TYPE, ABOUT_DEED},
    {"verb", COLUMN_TYPE, ABOUT_DEED},
    {"count", COLUMN_COUNT, ABOUT_ANY},
    {"ts", COLUMN_TIME, ABOUT_ANY},
    {"time", COLUMN_TIME, ABOUT_ANY},
    {"timestamp", COLUMN_TIME, ABOUT_ANY},
    {"createdat", COLUMN_TIME, ABOUT_ANY},
    {"created", COLUMN_TIME, ABOUT_ANY},
    {"date", COLUMN_TIME, ABOUT_ANY},
    {"rowkey", COLUMN_ROW_KEY, ABOUT_ANY},
    {"id", COLUMN_ROW_KEY, ABOUT_ANY},
};

static const struct synonym *find_synonym(struct text name) {
    char bare[sizeof synonyms[0].name + 2] = {0};
    size_t length = 0;
    for (size_t i = 0; i < name.length; i++) {
        char c = name.data[i];
        if (c == '_' || c == '-' || c == ' ') continue;
        if (c == '\0' || length == sizeof bare - 1) return NULL;
        bare[length++] = (char)(c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c);
    }
    bool is_id = length > 2 && memcmp(bare + length - 2, "id", 2) == 0;
    if (is_id) memset(bare + length - 2, 0, 2);
    for (size_t i = 0; i < COUNT_OF(synonyms); i++) {
        if (memcmp(bare, synonyms[i].name, sizeof synonyms[i].name) != 0) continue;
        return is_id && synonyms[i].subject == ABOUT_DEED ? NULL : &synonyms[i];
    }
    return NULL;
}

static bool is_about(const struct synonym *synonym, enum subject subject) {
    return synonym && synonym->subject == subject;
}

int columns_named(const struct text *names, size_t count, const char *wanted) {
    for (size_t i = 0; i < count; i++) {
        if (text_is_any_case(names[i], wanted)) return (int)i;
    }
    return COLUMN_ABSENT;
}

bool column_to_event_type(struct text value, enum event_type *out) {
    for (*out = 0; *out < EVENT_TYPE_COUNT; ++*out) {
        if (text_is_any_case(value, event_type_name(*out))) return true;
    }
    return false;
}

static bool counts_follows(const struct text *names, size_t count, struct text target) {
    static const char *const counts[] = {"followers", "followers_count", "follower_count",
                                         "followersCount", "followerCount"};
    if (!text_is_any_case(target, "following") && !text_is_any_case(target, "followed"))
        return false;
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        if (columns_named(names, count, counts[i]) == COLUMN_ABSENT) continue;
        return columns_named(names, count, "following") != COLUMN_ABSENT;
    }
    return false;
}

struct column_map columns_find(const struct text *names, size_t count) {
    struct column_map map = {0};
    const struct synonym *best[COLUMN_ROLE_COUNT] = {0};
    int some_account = COLUMN_ABSENT;
    for (size_t role = 0; role < COLUMN_ROLE_COUNT; role++) map.index[role] = COLUMN_ABSENT;
    for (size_t i = 0; i < count; i++) {
        const struct synonym *found = find_synonym(names[i]);
        if (!found || (is_about(found, ABOUT_DEED) && count <= 2)) continue;
        if (is_about(found, ABOUT_SOME_ACCOUNT) && some_account < 0) some_account = (int)i;
        if (best[found->role] && best[found->role] <= found) continue;
        best[found->role] = found;
        map.index[found->role] = (int)i;
    }
    const struct synonym *user = best[COLUMN_USER];
    const struct synonym *target = best[COLUMN_TARGET];
    if (!target && !is_about(user, ABOUT_SOME_ACCOUNT)) map.index[COLUMN_TARGET] = some_account;
    map.names_follows = is_about(user, ABOUT_FOLLOWS) || is_about(target, ABOUT_FOLLOWS);
    map.names_blocks = is_about(user, ABOUT_BLOCKS) || is_about(target, ABOUT_BLOCKS);
    map.names_deed = is_about(best[COLUMN_TYPE], ABOUT_DEED);
    map.names_accounts = target && !is_about(user, ABOUT_FOLLOWS) &&
                         counts_follows(names, count, names[map.index[COLUMN_TARGET]]);
    return map;
}

enum status row_key_keep(struct event_batch *batch, struct text table, struct text key,
                         struct event_text *out, struct error *err) {
    size_t length = table.length + 1 + key.length;
    if (key.length == 0) return error_set(err, STATUS_INVALID, "the row key is empty");
    if (length > EVENT_MAX_ROW_KEY_BYTES) {
        return error_set(err, STATUS_INVALID, "the row key is %zu bytes long; the limit is %d",
                         length, EVENT_MAX_ROW_KEY_BYTES);
    }
    *out = (struct event_text){(uint32_t)batch->text.length, (uint32_t)length};
    buffer_add_text(&batch->text, table);
    buffer_add_char(&batch->text, '/');
    buffer_add_text(&batch->text, key);
    return STATUS_OK;
}
