/* Manual pages in roff, made from the tables of commands and settings. */
#pragma once

#include "core/base/buffer.h"

void manual_add_client_page(struct buffer *out);   /* cairn(1) */
void manual_add_settings_page(struct buffer *out); /* cairn.conf(5) */
