#include "daemon/kafka/ledger.h"

#include <inttypes.h>
#include <stdio.h>

struct ledger ledger_create(struct config_list topics) {
    struct ledger ledger = {.topics = mem_zeroed(topics.count, sizeof *ledger.topics),
                            .topic_count = topics.count};
    for (size_t i = 0; i < topics.count; i++) ledger.topics[i].name = topics.items[i];
    return ledger;
}

void ledger_free(struct ledger *ledger) {
    for (size_t i = 0; i < ledger->topic_count; i++) free(ledger->topics[i].places);
    free(ledger->topics);
    *ledger = (struct ledger){0};
}

static struct place place_at(int64_t offset) {
    return (struct place){.next = offset, .last_offset = -1, .changed = true};
}

/* A partition that was added to a known topic is owed from its very first record. */
static void add_partitions(struct ledger_topic *topic, const struct survey_topic *seen,
                           enum stream_start start) {
    if (seen->partition_count <= topic->count) return;
    topic->places = mem_resize(topic->places, seen->partition_count, sizeof *topic->places);
    for (size_t i = topic->count; i < seen->partition_count; i++) {
        int64_t first = start == START_LATEST ? seen->ranges[i].end : seen->ranges[i].begin;
        topic->places[i] = place_at(topic->count ? 0 : first);
    }
    topic->count = seen->partition_count;
}

/* All that a topic gets after it was seen missing is new, so "latest" must not skip any of it. */
static void await_topic(struct ledger_topic *topic, enum stream_start start) {
    if (start != START_LATEST) return;
    struct kafka_range empty = {0};
    add_partitions(topic, &(struct survey_topic){&empty, 1}, start);
}

static void stop(struct ledger *ledger, enum stop_kind kind, const char *topic) {
    ledger->stop = kind;
    ledger->head_changed = true;
    snprintf(ledger->stopped_topic, sizeof ledger->stopped_topic, "%s", topic);
}

void ledger_stop_replaced(struct ledger *ledger, const char *topic, const char *evidence) {
    stop(ledger, STOP_REPLACED, topic);
    error_format(&ledger->stop_reason, "topic %s was recreated or has lost records: %s", topic,
                 evidence);
}

static bool has_read(const struct ledger_topic *topic) {
    for (size_t i = 0; i < topic->count; i++) {
        if (topic->places[i].next > 0) return true;
    }
    return false;
}

/* A log only grows at its end, and a topic never loses partitions. */
static bool has_shrunk(const struct ledger_topic *topic, const struct survey_topic *seen,
                       struct error *evidence) {
    if (seen->partition_count < topic->count) {
        error_format(evidence, "it has %zu partitions, and had %zu", seen->partition_count,
                     topic->count);
        return true;
    }
    for (size_t i = 0; i < topic->count; i++) {
        if (topic->places[i].next <= seen->ranges[i].end) continue;
        error_format(evidence,
                     "partition %zu ends at offset %" PRId64 ", but was read up to %" PRId64, i,
                     seen->ranges[i].end, topic->places[i].next);
        return true;
    }
    return false;
}

static void reconcile_topic(struct ledger *ledger, struct ledger_topic *topic,
                            const struct survey_topic *seen, enum stream_start start) {
    if (seen->partition_count < topic->count && !has_read(topic))
        topic->count = seen->partition_count;
    struct error evidence;
    if (has_shrunk(topic, seen, &evidence)) {
        ledger_stop_replaced(ledger, topic->name, evidence.text);
        return;
    }
    add_partitions(topic, seen, start);
    for (size_t i = 0; i < topic->count; i++) {
        if (topic->places[i].next >= seen->ranges[i].begin) continue;
        stop(ledger, STOP_DROPPED, topic->name);
        error_format(&ledger->stop_reason,
                     "Kafka no longer holds offsets %" PRId64 " to %" PRId64
                     " of %s/%zu: retention removed them before they were read",
                     topic->places[i].next, seen->ranges[i].begin - 1, topic->name, i);
        return;
    }
}

static bool is_other_cluster(const struct ledger *ledger, const struct survey *survey) {
    return ledger->cluster.string[0] && survey->cluster.string[0] &&
           strcmp(ledger->cluster.string, survey->cluster.string) != 0;
}

static void adopt_cluster(struct ledger *ledger, const struct survey *survey) {
    if (!survey->cluster.string[0] || !strcmp(ledger->cluster.string, survey->cluster.string))
        return;
    ledger->cluster = survey->cluster;
    ledger->head_changed = true;
}

void ledger_reconcile(struct ledger *ledger, const struct survey *survey, enum stream_start start) {
    for (size_t i = 0; !ledger->stop && i < ledger->topic_count; i++) {
        if (!is_other_cluster(ledger, survey) || !has_read(&ledger->topics[i])) continue;
        stop(ledger, STOP_OTHER_CLUSTER, "");
        error_format(&ledger->stop_reason,
                     "the brokers belong to cluster %s, but the stored offsets are from cluster %s",
                     survey->cluster.string, ledger->cluster.string);
    }
    if (!ledger->stop) adopt_cluster(ledger, survey);
    for (size_t i = 0; !ledger->stop && i < ledger->topic_count; i++) {
        if (survey->topics[i].partition_count == 0) {
            await_topic(&ledger->topics[i], start);
        } else {
            reconcile_topic(ledger, &ledger->topics[i], &survey->topics[i], start);
        }
    }
}

static void resume_topic(struct ledger_topic *topic, const struct survey_topic *seen, bool replaced,
                         enum resume_from from) {
    topic->count = MIN(topic->count, seen->partition_count);
    add_partitions(topic, seen, START_EARLIEST);
    for (size_t i = 0; i < topic->count; i++) {
        struct place *place = &topic->places[i];
        struct kafka_range range = seen->ranges[i];
        if (!replaced && place->next >= range.begin) continue;
        int64_t offset = MAX(range.begin, MIN(place->next, range.end));
        if (from != RESUME_NEAREST) offset = from == RESUME_LATEST ? range.end : range.begin;
        uint32_t history = place->history;
        *place = place_at(offset);
        place->history = history;
    }
}

void ledger_resume(struct ledger *ledger, const struct survey *survey, enum resume_from from) {
    for (size_t i = 0; i < ledger->topic_count; i++) {
        struct ledger_topic *topic = &ledger->topics[i];
        const struct survey_topic *seen = &survey->topics[i];
        bool replaced =
            is_other_cluster(ledger, survey) ||
            (ledger->stop == STOP_REPLACED && !strcmp(ledger->stopped_topic, topic->name));
        /* A missing topic may come back as it was, and would then be read twice. */
        if (!replaced && seen->partition_count == 0) continue;
        struct error evidence;
        resume_topic(topic, seen, replaced || has_shrunk(topic, seen, &evidence), from);
    }
    adopt_cluster(ledger, survey);
    stop(ledger, STOP_NONE, "");
    ledger->stop_reason.text[0] = '\0';
}
