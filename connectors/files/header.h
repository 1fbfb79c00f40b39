/* Finds a table's header. A header loaded as a follow, and a follow dropped as a header, would both
 * go unnoticed, so where the two cannot be told apart the user is asked. */
#pragma once

#include "connectors/files/layout.h"
#include "connectors/files/sample.h"

/* These set *line to the place of a failure. */

/* The row whose names fit the layout, or that --header points to; else NULL. */
const struct sample_row *header_find(const struct layout *layout,
                                     const struct table_sample *sample);

/* Fails if the header, or the title above it, may as well be data. */
enum status header_check(const struct layout *layout, const struct table_sample *sample,
                         const struct sample_row *header, uint64_t *line, struct error *err);

/* A header in a comment, as in SNAP's "# FromNodeId ToNodeId". Returns its line, or 0. */
uint64_t header_find_commented(const struct layout *layout, const struct table_sample *sample,
                               struct record *names);

/* Fails if the first row of a table without a known header looks like an unknown one. */
enum status header_check_absent(const struct body *body, uint64_t *line, struct error *err);
