#pragma once

#include "connectors/avro/registry.h"
#include "connectors/config/config.h"
#include "connectors/kafka/client.h"

enum start_from { START_EARLIEST, START_LATEST };

struct broker_settings {
    struct config_list brokers;
    struct config_list topics;
    enum start_from start;
    double check_seconds;
    struct registry_settings registry;
    const char *dead_letter_topic;
    const char *forward_topic;
    const char *output_topic;
    double output_seconds;
    double output_rank_change;
    struct config_pairs librdkafka;
};

extern const struct config_table broker_config;

/* The settings in the connector's form. They borrow from the configuration. */
struct kafka_settings broker_client_settings(const struct broker_settings *settings);
void broker_client_settings_free(struct kafka_settings *kafka);
