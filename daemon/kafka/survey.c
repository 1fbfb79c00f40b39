#include "daemon/kafka/survey.h"

#include "core/base/memory.h"

static void destroy(void *object) {
    struct survey *survey = object;
    for (size_t i = 0; i < survey->topic_count; i++) free(survey->topics[i].ranges);
    free(survey);
}

struct survey *survey_create(size_t topic_count) {
    struct survey *survey = mem_zeroed(1, sizeof *survey + topic_count * sizeof survey->topics[0]);
    shared_init(&survey->shared, destroy);
    survey->topic_count = topic_count;
    return survey;
}

enum status survey_take(struct kafka_observer *observer, struct config_list topics,
                        const struct survey **out, struct error *err) {
    struct survey *survey = survey_create(topics.count);
    for (size_t i = 0; i < topics.count; i++) {
        struct survey_topic *topic = &survey->topics[i];
        enum status st = kafka_observe_topic(observer, topics.items[i], &topic->ranges,
                                             &topic->partition_count, err);
        if (st == STATUS_NOT_FOUND) {
            survey->missing = *err;
        } else if (st != STATUS_OK) {
            shared_release(survey);
            return st;
        }
    }
    survey->cluster = kafka_observe_cluster(observer);
    *out = survey;
    return STATUS_OK;
}
