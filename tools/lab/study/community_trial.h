/* One fresh search of the study, and all that is measured of it. */
#pragma once

#include "core/community/detect.h"
#include "tools/lab/study/community_sample.h"

enum community_figure {
    FIGURE_COUNT,
    FIGURE_SECONDS,
    FIGURE_MODULARITY,
    FIGURE_INERTIA,
    FIGURE_CG1,
    FIGURE_CG2,
    FIGURE_SUZUKI_WAKITA,
    FIGURE_MURATA,
    FIGURE_ACCOUNT_MODULARITY, /* Of each side's communities, on that side's projection. */
    FIGURE_TOPIC_MODULARITY,
    FIGURE_NMI, /* Against the sample's known groups: of accounts, and of topics. */
    FIGURE_TOPIC_NMI,
    FIGURE_TOTAL,
};

struct community_trial {
    enum community_method method;
    struct community_options options;
    double figures[FIGURE_TOTAL]; /* NAN where one does not apply. */
};

/* Fills in the figures. */
enum status community_trial_run(struct community_trial *trial,
                                const struct community_sample *sample,
                                const struct control *control, struct error *err);
