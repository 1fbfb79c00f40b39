/* Draws one panel of a chart: its axes and series. */
#pragma once

#include "tools/lab/plot/chart.h"

/* `colors` has one entry for each series. */
void panel_draw(struct svg *svg, const struct chart_panel *panel, const char *const *colors,
                struct svg_box box);
