/* A map of communities as SVG: a disc for each, near those that it has most links to. */
#pragma once

#include "tools/lab/plot/svg.h"

enum { MAP_MAX_PLACES = 60, MAP_LINES = 2 };

struct map_place {
    struct text lines[MAP_LINES]; /* Its label; the first line is bold. */
    struct text tooltip;
    double size; /* Positive. A disc's area is in proportion. */
    const char *color;
};

struct community_map {
    const char *title;
    const char *subtitle;
    struct map_place places[MAP_MAX_PLACES];
    double links[MAP_MAX_PLACES][MAP_MAX_PLACES]; /* Symmetric; 0 for none. */
    size_t count;
};

/* The same map always gives the same picture, and no label overlaps another. */
enum status community_map_save(const struct community_map *map, const char *path,
                               struct error *err);
