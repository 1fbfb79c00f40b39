/* The keys landmarks.*, recommend.alpha, recommend.beta, topics.similarity and its companions. */
#pragma once

#include "connectors/config/config.h"
#include "core/topic/taxonomy.h"
#include "core/tr/settings.h"

struct landmark_settings {
    struct tr_settings tr;
    double cpu_share;
    const char *similarity; /* "exact", "wordnet" or a path. */
    const char *wordnet_path;
    struct config_list senses;
};

/* Fills a struct landmark_settings. */
extern const struct config_table landmark_config;

/* Reads the taxonomy that the settings name, for taxonomy_destroy(). NULL for exact matching. */
enum status landmark_settings_taxonomy(const struct landmark_settings *settings,
                                       struct taxonomy **out, struct error *err);
