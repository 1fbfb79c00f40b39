/* One call of cairn_image_query(), and what the tables share in reading it. */
#pragma once

#include "tools/library/image.h"
#include "tools/library/options.h"
#include "tools/library/table_writer.h"

struct table_request {
    struct cairn_image *image;
    const struct snapshot *snapshot;
    const char *const *options;
    const struct cairn_table *accounts; /* May be NULL. */
    const struct control *control;

    /* All of these are freed after the table's function has returned. */
    struct table_writer table;
    struct image_results results; /* See request_results(). */
    struct filter filter;         /* See request_filter(). */
    struct scratch memory;
};

/* Fills request->results with those parts. Call it once, after the options have been read, so that
 * a bad one is refused before any long computation. */
enum status request_results(struct table_request *request, unsigned parts, struct error *err);

#define ACCOUNT_OPTIONS "start", "stop", "unknown"

struct chosen_accounts {
    node_id *nodes;
    size_t count;
};

/* Those of the caller's table, in its order; or else the active ones in a range of ids. */
enum status request_accounts(struct table_request *request, struct chosen_accounts *out,
                             struct error *err);

#define FILTER_OPTIONS "require", "exclude", "without", "active_within"

/* Adds the conditions of the options to request->filter. */
enum status request_filter(struct table_request *request, struct error *err);
