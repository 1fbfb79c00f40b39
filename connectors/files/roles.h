/* Gives a layout's columns their roles. Names propose the columns, the values of the first rows may
 * rule one out, and flags overrule both. */
#pragma once

#include "connectors/files/layout.h"

/* Whether these could be the names of the columns: all that flags name, or else an account and
 * something to say about it. With --user, an account is enough. */
bool roles_fit_header(const struct layout *layout, const struct record *names);

/* Says what to do about names that do not fit. `what` starts the message. */
enum status roles_refuse_header(const struct record *names, const char *what, struct error *err);

/* Gives columns their roles: by the flags, then by `names`, which is NULL without a header. */
enum status roles_assign(struct layout *layout, const struct record *names, size_t width,
                         const struct body *body, struct error *err);
