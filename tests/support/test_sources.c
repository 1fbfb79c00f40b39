#include "tests/support/test_sources.h"

#include "tests/support/check.h"

struct sources test_sources(const struct snapshot *snapshot, uint32_t landmarks,
                            const struct trust *trust) {
    const struct tr_settings settings = {
        .alpha = 0.85,
        .beta = 0.0005,
        .landmarks = {.strategy = LANDMARKS_IN_DEG, .count = landmarks},
        .list_size = 100,
        .listed_topics = 4,
        .query_budget = 10000};
    const struct control control = {0};
    struct sources sources = {.snapshot = snapshot, .trust = trust};
    struct error err;
    CHECK_OK(tr_model_build(snapshot, &settings, NULL, &control, &sources.tr, &err));
    CHECK_OK(directory_create(snapshot, sources.tr->authority, trust, &control, &sources.directory,
                              &err));
    return sources;
}
