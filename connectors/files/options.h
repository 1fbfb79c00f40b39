/* What a user can say about a file that the file does not say itself. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "core/base/buffer.h"
#include "core/base/error.h"
#include "core/base/text.h"

/* In each of these, the first value means "find out". */
enum file_content {
    CONTENT_AUTO,
    CONTENT_FOLLOWS,
    CONTENT_TOPICS,
    CONTENT_FRIENDSHIPS, /* A follow each way. */
    CONTENT_BLOCKS,
    CONTENT_FOLLOWERS, /* Follows, with the followed account first. */
};
enum file_format { FILE_FORMAT_AUTO, FILE_FORMAT_TABLE, FILE_FORMAT_JSON, FILE_FORMAT_LISTS };
enum date_order { DATE_ORDER_AUTO, DATE_ORDER_DMY, DATE_ORDER_MDY };

/* In the order above, each ending with NULL. */
extern const char *const file_content_names[];
extern const char *const file_format_names[];
extern const char *const date_order_names[];

/* {0} suits most files. The strings are as typed, and NULL when not given. */
struct file_options {
    enum file_content content;
    enum file_format format;
    enum date_order date_order;
    bool verbatim_ids; /* Take ids such as 1.23E+17 and NULL as they stand. */
    bool interactions; /* Read Jetstream's likes, reposts and replies. */
    const char *encoding;
    const char *delimiter; /* One character, "tab" or "space". */
    const char *header;    /* A line number, or "none". */
    const char *where;     /* A condition that the rows to be loaded meet. */
    const char *user;      /* The account whose own list the file is. */
    const char *table;     /* The first part of row keys. */
    struct text schema;    /* Set by the reader, which cuts it from the name of a default table. */
    const struct table_set *tables; /* The configured sections; NULL for none. */
    struct buffer *gap_notices;     /* If set, gets a copy of each of Jetstream's, on a line. */

    /* Each is a name from the header, a number from 1, or "none". */
    const char *user_column;
    const char *target_column;
    const char *topic_column;
    const char *topics_column;
    const char *type_column;
    const char *count_column;
    const char *time_column;
    const char *key_column;
};

enum status file_options_check(const struct file_options *options, struct error *err);

/* 0 when not given. */
char file_options_delimiter(const struct file_options *options);
uint64_t file_options_header_line(const struct file_options *options);

/* Applies a prefix such as "topics:" to the options, and returns the path after it. The name of a
 * file that exists is left whole. */
const char *file_options_take_prefix(struct file_options *options, const char *argument);
