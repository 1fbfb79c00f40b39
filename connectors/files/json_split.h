/* Finds where the values of a JSON file begin and end, without parsing them. */
#pragma once

#include "connectors/files/step.h"
#include "connectors/files/window.h"

enum json_shape {
    SHAPE_UNKNOWN, /* More of the file is needed to tell. */
    SHAPE_NOT_JSON,
    SHAPE_LINES,
    SHAPE_VALUES, /* An array of objects, or objects that span lines. */
};

enum json_shape json_shape_of(struct text start, bool ended);

/* Without comments above it, and without a Markdown fence around it. */
struct text json_without_remarks(struct text document);

/* Start from {.shape = ...}. */
struct json_splitter {
    enum json_shape shape;
    bool inside_array;
};

/* STEP_TAKEN with the next value, STEP_SKIPPED or STEP_STARVED. */
enum step json_split(struct json_splitter *splitter, struct window *window, struct text *value);
/* The same, but fails on a value that is too long, since the start of the next cannot be found. */
enum step json_take(struct json_splitter *splitter, struct window *window, struct text *out,
                    struct error *err);

/* At the end of the file: fails if an array is open. */
enum status json_split_finish(const struct json_splitter *splitter, struct error *err);
