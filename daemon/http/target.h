/* A request's URL, split and then percent-decoded, so that %2F stays within its segment. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"

enum { TARGET_MAX_SEGMENTS = 16, TARGET_MAX_PARAMETERS = 1024 };

struct parameter {
    struct text name;
    struct text value;
};

/* Start from {0}. */
struct target {
    struct text path; /* As it was sent. */
    struct text segments[TARGET_MAX_SEGMENTS];
    size_t segment_count;
    struct parameter *parameters;
    size_t parameter_count;
    size_t parameter_capacity;
    char *decoded;
    size_t decoded_bytes;
};

/* `url` must outlive the target, which the caller frees whatever the outcome. */
enum status target_parse(struct target *target, struct text url, struct error *err);
void target_free(struct target *target);
