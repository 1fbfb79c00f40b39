/* The console's files, which the build bundles from web/ and embeds (see embed.cmake). */
#pragma once

#include <stddef.h>

struct console_asset {
    /* Holds a hash of the contents, but for the page itself, whose name is empty. */
    const char *name;
    const char *content_type;
    const unsigned char *bytes;
    size_t length;
};

/* The page comes first. Ends with a row of zeros. */
extern const struct console_asset console_assets[];
