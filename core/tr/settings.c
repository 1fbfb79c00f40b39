#include "core/tr/settings.h"

const char *const landmark_strategy_names[LANDMARK_STRATEGY_COUNT + 1] = {
    [LANDMARKS_RANDOM] = "random",     [LANDMARKS_FOLLOW] = "follow",
    [LANDMARKS_PUBLISH] = "publish",   [LANDMARKS_IN_DEG] = "in-deg",
    [LANDMARKS_OUT_DEG] = "out-deg",   [LANDMARKS_BTW_FOL] = "btw-fol",
    [LANDMARKS_BTW_PUB] = "btw-pub",   [LANDMARKS_CENTRAL] = "central",
    [LANDMARKS_OUT_CEN] = "out-cen",   [LANDMARKS_COMBINE] = "combine",
    [LANDMARKS_COMBINE2] = "combine2",
};
