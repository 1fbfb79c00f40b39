#include "connectors/settings/feeds.h"

#include "connectors/settings/store.h"

/* The name of a table may hold a dot, and so may that of an attribute. */
static const char *find_key(const char *setting) {
    const char *attribute = strcasestr(setting, ".attribute.");
    if (attribute == NULL) attribute = strcasestr(setting, ".attribute_value.");
    const char *dot = attribute ? attribute : strrchr(setting, '.');
    return dot ? dot + 1 : NULL;
}

static enum status add_setting(struct table_set *tables, struct config_pair pair,
                               struct error *err) {
    const char *key = find_key(pair.key);
    if (key == NULL) return error_set(err, STATUS_INVALID, "name the table, as in [table.follows]");
    struct table_mapping *mapping = NULL;
    TRY(table_set_section(tables, (struct text){pair.key, (size_t)(key - 1 - pair.key)}, &mapping,
                          err));
    return table_mapping_set(mapping, key, pair.value, err);
}

static enum status add_shorthand(struct table_set *tables, enum table_event event,
                                 const struct table_shorthand *given, struct error *err) {
    const char *usual = table_default_name(event);
    const char *name = given->table[0] ? given->table : usual;
    const struct config_pair pairs[] = {{"key", given->key},       {"user", given->user},
                                        {"target", given->target}, {"topics", given->topics},
                                        {"time", given->time},     {"deleted", given->deleted},
                                        {"active", given->active}};
    struct table_mapping *mapping = NULL;
    enum status st = table_set_shorthand(tables, event, text_of(name), &mapping, err);
    if (st != STATUS_OK) return error_context(err, st, "debezium.%s_table", usual);
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        if (pairs[i].value == NULL || pairs[i].value[0] == '\0') continue;
        st = mapping
                 ? table_mapping_set(mapping, pairs[i].key, pairs[i].value, err)
                 : error_set(err, STATUS_INVALID, "the table %s has a section; set it there", name);
        if (st != STATUS_OK) return error_context(err, st, "debezium.%s_%s", usual, pairs[i].key);
    }
    return STATUS_OK;
}

static enum status build(void *values, struct error *err) {
    struct feed_settings *settings = values;
    for (size_t i = 0; i < settings->sections.count; i++) {
        struct config_pair pair = settings->sections.items[i];
        enum status st = add_setting(&settings->tables, pair, err);
        if (st != STATUS_OK) return error_context(err, st, "table.%s", pair.key);
    }
    for (enum table_event event = 0; event <= TABLE_ACCOUNT; event++) {
        TRY(add_shorthand(&settings->tables, event, &settings->shorthand[event], err));
    }
    settings->tables.raw_ids = settings->decode_ids == DECODE_IDS_NEVER;
    settings->parser.tables = &settings->tables;
    return table_set_finish(&settings->tables, err);
}

static void release(void *values) {
    table_set_free(&((struct feed_settings *)values)->tables);
}

static const struct config_builder table_builder = {build, release};

#define FIELD(member) .offset = offsetof(struct feed_settings, member)
#define TABLE_KEY(key, which, member, default_name, text)                                          \
    {.name = "debezium." key,                                                                      \
     .type = CONFIG_STRING,                                                                        \
     FIELD(shorthand[TABLE_##which].member),                                                       \
     .fallback = (default_name),                                                                   \
     .help = (text)}

static const char *const decoding_names[] = {"auto", "true", "false", NULL};

enum { FIRST_TABLE_KEY = 2 }; /* The keys from here on describe tables. */

static const struct config_key keys[] = {
    {.name = "kafka.format",
     .type = CONFIG_CHOICE,
     FIELD(parser.format),
     .fallback = "auto",
     .choices = event_format_names,
     .help = "The format of events, in Kafka and over HTTP; auto tells them apart per message"},
    {.name = "jetstream.interactions",
     .type = CONFIG_BOOL,
     FIELD(parser.jetstream_interactions),
     .fallback = "false",
     .help = "Read Jetstream's likes, reposts and replies as interactions"},
    {.name = "table.",
     .type = CONFIG_PREFIX,
     FIELD(sections),
     .builder = &table_builder,
     .help = "A section [table.NAME] maps a table's rows to events, with the keys event, user, "
             "target, key, where, deleted, active, topics, hashtags_in, time, count, until, kind, "
             "attribute.NAME and attribute_value.NAME"},
    {.name = "debezium.decode_ids",
     .type = CONFIG_CHOICE,
     FIELD(decode_ids),
     .fallback = "auto",
     .choices = decoding_names,
     .help = "Whether numeric, binary and padded ids are read as a dump writes them; auto does, "
             "but not in a store that began in format 1"},
    TABLE_KEY("follows_table", FOLLOW, table, "follows",
              "The table of follows, without its schema"),
    TABLE_KEY("follows_key", FOLLOW, key, NULL, "Its key column, if not id"),
    TABLE_KEY("follows_user", FOLLOW, user, NULL, "Its follower's column, if the name is unusual"),
    TABLE_KEY("follows_target", FOLLOW, target, NULL,
              "Its followed account's column, if the name is unusual"),
    TABLE_KEY("follows_topics", FOLLOW, topics, NULL,
              "Its column of topics, if the name is unusual"),
    TABLE_KEY("follows_deleted", FOLLOW, deleted, NULL,
              "Its column that marks a row as deleted, such as deleted_at"),
    TABLE_KEY("blocks_table", BLOCK, table, "blocks", "The table of blocks, without its schema"),
    TABLE_KEY("blocks_key", BLOCK, key, NULL, "Its key column, if not id"),
    TABLE_KEY("blocks_user", BLOCK, user, NULL, "Its blocker's column, if the name is unusual"),
    TABLE_KEY("blocks_target", BLOCK, target, NULL,
              "Its blocked account's column, if the name is unusual"),
    TABLE_KEY("blocks_deleted", BLOCK, deleted, NULL,
              "Its column that marks a row as deleted, such as deleted_at"),
    TABLE_KEY("posts_table", POST, table, "posts", "The table of posts, without its schema"),
    TABLE_KEY("posts_key", POST, key, NULL, "Its key column, if not id"),
    TABLE_KEY("posts_user", POST, user, NULL, "Its author's column, if the name is unusual"),
    TABLE_KEY("posts_topics", POST, topics, NULL, "Its column of topics, if the name is unusual"),
    TABLE_KEY("posts_time", POST, time, NULL, "Its column of times, if the name is unusual"),
    TABLE_KEY("posts_deleted", POST, deleted, NULL,
              "Its column that marks a row as deleted, such as deleted_at"),
    TABLE_KEY("accounts_table", ACCOUNT, table, "accounts",
              "The table of accounts, without its schema"),
    TABLE_KEY("accounts_key", ACCOUNT, key, NULL, "Its key column, if not id"),
    TABLE_KEY("accounts_user", ACCOUNT, user, NULL, "Its column of account ids, if not the key"),
    TABLE_KEY("accounts_active", ACCOUNT, active, NULL,
              "Its column that is false while an account is inactive"),
    TABLE_KEY("accounts_deleted", ACCOUNT, deleted, NULL,
              "Its column that marks a row as deleted, such as deleted_at"),
    {0},
};

const struct config_table feed_config = {.keys = keys, .size = sizeof(struct feed_settings)};

const struct config_table table_config = {.keys = keys + FIRST_TABLE_KEY,
                                          .size = sizeof(struct feed_settings)};

struct event_parser_options feed_parser_options(const struct config *config,
                                                bool began_as_format_1) {
    const struct feed_settings *settings = config_values(config, &feed_config);
    const struct store_settings *store = config_values(config, &store_config);
    struct event_parser_options options = settings->parser;
    options.raw_ids = settings->decode_ids == DECODE_IDS_AUTO && began_as_format_1;
    options.post_window_ms = (int64_t)(store->post_window_seconds * 1000);
    return options;
}
