#include "connectors/settings/feeds.h"

#define FIELD(member) .offset = offsetof(struct feed_settings, member)
#define TABLE_KEY(key, which, member, default_name, text)                                          \
    {                                                                                              \
        .name = "debezium." key, .type = CONFIG_STRING,                                            \
        FIELD(parser.tables[DEBEZIUM_##which].member), .fallback = (default_name), .help = (text)  \
    }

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
    TABLE_KEY("follows_table", FOLLOWS, table, "follows",
              "The table of follows, without its schema"),
    TABLE_KEY("follows_key", FOLLOWS, key, NULL, "Its key column, if not id"),
    TABLE_KEY("follows_user", FOLLOWS, user, NULL, "Its follower's column, if the name is unusual"),
    TABLE_KEY("follows_target", FOLLOWS, target, NULL,
              "Its followed account's column, if the name is unusual"),
    TABLE_KEY("follows_topics", FOLLOWS, topics, NULL,
              "Its column of topics, if the name is unusual"),
    TABLE_KEY("follows_deleted", FOLLOWS, deleted, NULL,
              "Its column that marks a row as deleted, such as deleted_at"),
    TABLE_KEY("blocks_table", BLOCKS, table, "blocks", "The table of blocks, without its schema"),
    TABLE_KEY("blocks_key", BLOCKS, key, NULL, "Its key column, if not id"),
    TABLE_KEY("blocks_user", BLOCKS, user, NULL, "Its blocker's column, if the name is unusual"),
    TABLE_KEY("blocks_target", BLOCKS, target, NULL,
              "Its blocked account's column, if the name is unusual"),
    TABLE_KEY("blocks_deleted", BLOCKS, deleted, NULL,
              "Its column that marks a row as deleted, such as deleted_at"),
    TABLE_KEY("posts_table", POSTS, table, "posts", "The table of posts, without its schema"),
    TABLE_KEY("posts_key", POSTS, key, NULL, "Its key column, if not id"),
    TABLE_KEY("posts_user", POSTS, user, NULL, "Its author's column, if the name is unusual"),
    TABLE_KEY("posts_topics", POSTS, topics, NULL, "Its column of topics, if the name is unusual"),
    TABLE_KEY("posts_time", POSTS, time, NULL, "Its column of times, if the name is unusual"),
    TABLE_KEY("posts_deleted", POSTS, deleted, NULL,
              "Its column that marks a row as deleted, such as deleted_at"),
    TABLE_KEY("accounts_table", ACCOUNTS, table, "accounts",
              "The table of accounts, without its schema"),
    TABLE_KEY("accounts_key", ACCOUNTS, key, NULL, "Its key column, if not id"),
    TABLE_KEY("accounts_user", ACCOUNTS, user, NULL, "Its column of account ids, if not the key"),
    TABLE_KEY("accounts_active", ACCOUNTS, active, NULL,
              "Its column that is false while an account is inactive"),
    TABLE_KEY("accounts_deleted", ACCOUNTS, deleted, NULL,
              "Its column that marks a row as deleted, such as deleted_at"),
    {0},
};

static enum status check_tables(const struct debezium_names *tables, struct error *err) {
    for (size_t i = 0; i < DEBEZIUM_TABLE_COUNT; i++) {
        const char *name = tables[i].table;
        if (strchr(name, '.'))
            return error_set(err, STATUS_INVALID, "debezium: name the table %s without its schema",
                             name);
        for (size_t other = 0; other < i; other++) {
            if (name[0] && strcasecmp(name, tables[other].table) == 0)
                return error_set(err, STATUS_INVALID, "debezium: two tables are named %s", name);
        }
    }
    return STATUS_OK;
}

static enum status check(const void *values, struct error *err) {
    const struct feed_settings *settings = values;
    return check_tables(settings->parser.tables, err);
}

const struct config_table feed_config = {
    .keys = keys, .size = sizeof(struct feed_settings), .check = check};

struct event_parser_options feed_parser_options(const struct config *config,
                                                bool began_as_format_1) {
    (void)began_as_format_1;
    const struct feed_settings *settings = config_values(config, &feed_config);
    return settings->parser;
}
