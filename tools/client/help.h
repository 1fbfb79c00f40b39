#pragma once

#include "tools/client/arguments.h"

/* `path` is the words that name the command, as in "cairn study landmarks". */
void help_render(const struct command *command, const char *path, struct buffer *out);

/* The pieces that the manual page shares. */
void help_add_usage(struct buffer *out, const struct command *command, const char *path);
void help_add_option_form(struct buffer *out, const struct command_option *option);
void help_add_option_text(struct buffer *out, const struct command_option *option);
