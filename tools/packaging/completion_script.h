/* Tab completion, made from the tables of commands and settings. */
#pragma once

#include "core/base/buffer.h"

void completion_script_add_bash(struct buffer *out);
void completion_script_add_zsh(struct buffer *out);
