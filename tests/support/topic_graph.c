#include "tests/support/topic_graph.h"

#include "connectors/settings/landmarks.h"
#include "tests/support/check.h"

void topic_graph_follow_on(struct test_graph *test, uint32_t user, uint32_t target,
                           uint32_t topic) {
    test_graph_event(test, EVENT_FOLLOW, user, target);
    test_graph_add_topic(test, topic);
}

void topic_graph_churn(struct test_graph *test, struct rng *rng, uint32_t accounts, uint32_t topics,
                       uint32_t events) {
    static const enum event_type rare[] = {EVENT_DELETE,     EVENT_CREATE,     EVENT_CREATE,
                                           EVENT_DEACTIVATE, EVENT_REACTIVATE, EVENT_REACTIVATE};
    for (uint32_t i = 0; i < events; i++) {
        uint32_t user = rng_below(rng, accounts);
        uint32_t target = rng_below(rng, accounts);
        uint32_t topic = rng_below(rng, 1 + rng_below(rng, topics));
        uint32_t kind = rng_below(rng, 100);
        if (kind < 45) {
            test_graph_follow(test, user, target);
        } else if (kind < 52) {
            topic_graph_follow_on(test, user, target, topic);
            if (kind % 2) test_graph_add_topic(test, rng_below(rng, topics));
        } else if (kind < 80) {
            test_graph_post(test, user, topic, 1 + rng_below(rng, 3));
        } else {
            enum event_type type =
                kind < 97 ? EVENT_UNFOLLOW : rare[rng_below(rng, COUNT_OF(rare))];
            test_graph_event(test, type, user, target);
        }
    }
}

struct tr_settings topic_graph_settings(double beta, uint32_t landmarks) {
    const struct config_table *tables[] = {&landmark_config, NULL};
    struct config *config = NULL;
    struct error err;
    CHECK_OK(config_load(tables, (struct config_sources){0}, &config, &err));
    const struct landmark_settings *defaults = config_values(config, &landmark_config);
    struct tr_settings settings = defaults->tr;
    config_destroy(config);
    settings.beta = beta;
    settings.landmarks.count = landmarks;
    return settings;
}
