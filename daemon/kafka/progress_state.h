/* Shared by progress.c, which keeps this, and progress_report.c, which shows it. */
#pragma once

#include "daemon/kafka/progress.h"

struct progress {
    struct config_list topics;
    atomic_bool shutting_down;
    struct control control;

    pthread_mutex_t lock; /* Guards the rest. */
    pthread_cond_t changed;
    pthread_cond_t survey_wanted;

    const struct survey *survey; /* The last that succeeded. */
    struct error survey_failure; /* Of the very last. Like the other texts, empty for none. */
    uint64_t surveys_wanted;
    uint64_t surveys_begun;
    uint64_t surveys_ended;
    double survey_ended_at;

    const struct survey *assigned_from; /* NULL between assignments. */
    struct kafka_consumer *consumer;
    struct durable_offsets durable; /* Kept between assignments. */
    bool contradicted;
    bool verified;

    struct error stop;
    struct error fault;
    uint64_t fault_count;
    struct error split_warning;
    uint64_t split_events;
};

/* The survey's range for a durable offset; NULL if it has no such partition. */
const struct kafka_range *progress_range(const struct progress *progress,
                                         const struct survey *survey,
                                         const struct kafka_offset *offset);

/* With the lock held: how many offsets remain before the survey's ends. */
uint64_t progress_lag(const struct progress *progress, const struct survey *survey);
