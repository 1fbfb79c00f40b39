#include "tools/dataset/flags.h"

#define CHOICE(flag, member, names, text)                                                          \
    {.name = (flag),                                                                               \
     .type = OPTION_CHOICE,                                                                        \
     .offset = offsetof(struct file_options, member),                                              \
     .choices = (names),                                                                           \
     .help = (text)}
#define STRING(flag, member, what, text)                                                           \
    {.name = (flag),                                                                               \
     .type = OPTION_STRING,                                                                        \
     .offset = offsetof(struct file_options, member),                                              \
     .value = (what),                                                                              \
     .help = (text)}

const struct command_option file_flags[] = {
    CHOICE("as", content, file_content_names,
           "What the lists hold; for one file, put it before the name, as in topics:FILE"),
    CHOICE("input-format", format, file_format_names, "Delimited text, JSON, or adjacency lists"),
    STRING("encoding", encoding, "NAME", "The text's encoding, as iconv names it"),
    STRING("delimiter", delimiter, "CHAR", "What separates columns: tab, space or a character"),
    STRING("header", header, "LINE", "The line that names the columns, or none"),
    STRING("user", user, "ID", "The account whose own list of follows or followers this is"),
    STRING("user-column", user_column, "COLUMN", "Who acts: a name, or a number from 1"),
    STRING("target-column", target_column, "COLUMN", "Who is followed or blocked"),
    STRING("topic-column", topic_column, "COLUMN", "One topic, or none"),
    STRING("topics-column", topics_column, "COLUMN", "A list of topics, or none"),
    STRING("type-column", type_column, "COLUMN", "The event's type, or none"),
    STRING("count-column", count_column, "COLUMN", "The number of posts, or none"),
    STRING("time-column", time_column, "COLUMN", "The time, or none"),
    STRING("key-column", key_column, "COLUMN", "The row's database key, for a back-fill"),
    STRING("table", table, "NAME", "The table of those keys; makes a column named id the key"),
    STRING("where", where, "CONDITION", "Which rows to load, as in \"status = 'accepted'\""),
    CHOICE("date-order", date_order, date_order_names, "How to read a date such as 01/02/2026"),
    {.name = "verbatim-ids",
     .type = OPTION_FLAG,
     .offset = offsetof(struct file_options, verbatim_ids),
     .help = "Take ids such as 1.23E+17, 12.0 and NULL as they stand"},
    {.name = "interactions",
     .type = OPTION_FLAG,
     .offset = offsetof(struct file_options, interactions),
     .help = "Read Jetstream's likes, reposts and replies as interactions"},
    {0},
};
