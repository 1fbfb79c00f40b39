/* The daemon's settings that shape answers, as an image records them and a caller overrides them.
 */
#pragma once

#include "connectors/settings/communities.h"
#include "connectors/settings/filter.h"
#include "connectors/settings/landmarks.h"
#include "connectors/settings/rank.h"
#include "connectors/settings/recommend.h"

struct library_settings {
    const struct rank_settings *rank;
    const struct landmark_settings *landmarks;
    const struct recommend_settings *recommend;
    const struct community_settings *communities;
    struct filter_defaults filter;
    struct taxonomy *taxonomy; /* NULL for exact matching. */

    /* Whether the caller has changed any of these, and so outdated their results. */
    struct {
        bool rank, landmarks, communities;
    } changed;

    struct config *config;
    struct buffer stored; /* All of them, for the section IMAGE_SETTINGS. */
};

/* `stored` is that section, and each option "set" is a key=value to lay over it. Start from {0},
 * and free `out` whatever the outcome. */
enum status library_settings_load(struct text stored, const char *const *options,
                                  struct library_settings *out, struct error *err);
void library_settings_free(struct library_settings *settings);
