/* The topics in a cell. Each call adds them to the batch's last event. */
#pragma once

#include "core/event/event.h"

enum status cell_add_topic(struct event_batch *batch, struct text cell, struct error *err);

/* A list is "a,b", "a;b", "a|b", "#a #b", SQL's {a,b}, or JSON: ["a","b"] or [{"name":"a"}]. */
enum status cell_add_topics(struct event_batch *batch, struct text cell, struct error *err);

/* The #tags of a text, plain or HTML. A tag has a letter, and is no part of a word or a URL. */
enum status cell_add_hashtags(struct event_batch *batch, struct text cell, struct error *err);
