/* What a user can say about a file that the file does not say itself. */
#pragma once

#include <stdbool.h>

/* What a column can mean. */
enum column_role {
    ROLE_USER,
    ROLE_TARGET,
    ROLE_TOPIC,  /* One topic. */
    ROLE_TOPICS, /* A list of them. */
    ROLE_TYPE,
    ROLE_COUNT,
    ROLE_TIME,
    ROLE_KEY,
    ROLE_TOTAL,
};

/* The values of the flags, as typed. NULL means "find out", so {0} suits most files. */
struct file_options {
    const char *as;
    const char *format;
    const char *encoding;
    const char *delimiter;
    const char *header;
    const char *date_order;
    const char *table;
    const char *columns[ROLE_TOTAL]; /* A name from the header, or a number from 1. */
    bool verbatim_ids;               /* Take ids such as 1.23E+17 as they stand. */
};
