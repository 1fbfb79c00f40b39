/* Which accounts are landmarks, and which topics get lists. */
#pragma once

#include "core/tr/model.h"

/* Writes up to rules->count accounts to `out`, ascending. Landmarks of `current`, which may be
 * NULL, stay while they qualify, and win ties. A random draw depends on the account alone, so it
 * changes little as the graph does. Time O(V), plus a search from each seed or for each minimum
 * distance. */
enum status select_landmarks(const struct snapshot *snapshot, const struct landmark_rules *rules,
                             const struct tr_model *current, const struct control *control,
                             node_id *out, uint32_t *count, struct error *err);

/* Writes the topics on most follows by the model's authority, ascending, and returns their number.
 * A topic that has lists keeps them until another is clearly ahead. Time O(topics). */
uint32_t select_topics(const struct snapshot *snapshot, const struct tr_model *model,
                       topic_id *out);
