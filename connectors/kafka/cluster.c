#include "connectors/kafka/cluster.h"

#include <stdio.h>

#include "connectors/kafka/connection.h"
#include "connectors/system/clock.h"
#include "core/base/memory.h"

enum {
    REQUEST_MS = 3000,
    CONFIG_WAIT_MS = 300, /* A later answer is picked up by a later poll. */
    CONFIG_REFRESH_SECONDS = 600,
    DEFAULT_TOMBSTONE_MS = 24 * 3600 * 1000,
};

struct watched_topic {
    rd_kafka_topic_t *handle; /* Makes the topic part of each request for metadata. */
    bool existed;
    int64_t tombstone_ms; /* Negative while unknown. */
};

struct kafka_cluster {
    const struct kafka_settings *settings;
    struct kafka_connection connection;
    struct watched_topic *topics;
    int broker_count;
    rd_kafka_queue_t *config_replies;
    double configs_due_at;
    rd_kafka_topic_partition_list_t *to_commit;
    bool group_refused;
};

static void destroy_metadata(void *object) {
    struct kafka_metadata *metadata = object;
    for (size_t i = 0; i < metadata->topic_count; i++) free(metadata->topics[i].partitions);
    free(metadata);
}

struct kafka_metadata *kafka_metadata_create(size_t topic_count, double began_at) {
    struct kafka_metadata *metadata =
        mem_zeroed(1, sizeof *metadata + topic_count * sizeof metadata->topics[0]);
    shared_init(&metadata->shared, destroy_metadata);
    metadata->topic_count = topic_count;
    metadata->began_at = began_at;
    return metadata;
}

static void on_commit(rd_kafka_t *handle, rd_kafka_resp_err_t code,
                      rd_kafka_topic_partition_list_t *offsets, void *opaque) {
    (void)handle, (void)offsets;
    struct kafka_cluster *cluster = ((struct kafka_callback_state *)opaque)->owner;
    if (!code || code == RD_KAFKA_RESP_ERR_GROUP_AUTHORIZATION_FAILED)
        cluster->group_refused = code != RD_KAFKA_RESP_ERR_NO_ERROR;
}

enum status kafka_cluster_open(const struct kafka_settings *settings, const struct control *control,
                               struct kafka_cluster **out, struct error *err) {
    rd_kafka_conf_t *conf = NULL;
    TRY(kafka_configure(settings, KAFKA_POLLER, &conf, err));
    rd_kafka_conf_set_offset_commit_cb(conf, on_commit);
    struct kafka_connection connection = {.control = *control};
    TRY(kafka_connect(&connection, settings, RD_KAFKA_CONSUMER, conf, err));
    rd_kafka_poll_set_consumer(connection.handle);
    struct kafka_cluster *cluster = mem_alloc(sizeof *cluster);
    *cluster =
        (struct kafka_cluster){.settings = settings,
                               .connection = connection,
                               .topics = mem_zeroed(settings->topic_count, sizeof *cluster->topics),
                               .config_replies = rd_kafka_queue_new(connection.handle),
                               .to_commit = rd_kafka_topic_partition_list_new(0)};
    connection.shared->owner = cluster;
    for (size_t i = 0; i < settings->topic_count; i++) {
        cluster->topics[i].tombstone_ms = -1;
        cluster->topics[i].handle =
            rd_kafka_topic_new(connection.handle, settings->topics[i], NULL);
        if (cluster->topics[i].handle) continue;
        kafka_cluster_close(cluster);
        return error_set(err, STATUS_INVALID, "topic %s: invalid settings", settings->topics[i]);
    }
    *out = cluster;
    return STATUS_OK;
}

void kafka_cluster_close(struct kafka_cluster *cluster) {
    if (!cluster) return;
    for (size_t i = 0; i < cluster->settings->topic_count && cluster->topics[i].handle; i++)
        rd_kafka_topic_destroy(cluster->topics[i].handle);
    rd_kafka_topic_partition_list_destroy(cluster->to_commit);
    rd_kafka_queue_destroy(cluster->config_replies);
    kafka_disconnect(&cluster->connection);
    free(cluster->topics);
    free(cluster);
}

/* The count of topics if it is none of them. */
static size_t topic_index(const struct kafka_cluster *cluster, const char *name) {
    size_t i = 0;
    while (i < cluster->settings->topic_count && strcmp(cluster->settings->topics[i], name) != 0)
        i++;
    return i;
}

static struct kafka_watermarks *watermarks_of(const struct kafka_cluster *cluster,
                                              struct kafka_metadata *metadata,
                                              const rd_kafka_topic_partition_t *entry) {
    return &metadata->topics[topic_index(cluster, entry->topic)].partitions[entry->partition];
}

/* The list's partitions all have this leader. The protocol takes the two ends of a log as special
 * times. */
static void ask_watermarks(struct kafka_cluster *cluster, struct kafka_metadata *metadata,
                           const struct rd_kafka_metadata_broker *leader,
                           rd_kafka_topic_partition_list_t *list) {
    rd_kafka_resp_err_t code = RD_KAFKA_RESP_ERR_NO_ERROR;
    for (int pass = 0; pass < 2 && !code; pass++) {
        for (int i = 0; i < list->cnt; i++)
            list->elems[i].offset = pass ? RD_KAFKA_OFFSET_END : RD_KAFKA_OFFSET_BEGINNING;
        code = control_cancelled(&cluster->connection.control)
                   ? RD_KAFKA_RESP_ERR__TIMED_OUT
                   : rd_kafka_offsets_for_times(cluster->connection.handle, list, REQUEST_MS);
        for (int i = 0; i < list->cnt && !code; i++) {
            struct kafka_watermarks *marks = watermarks_of(cluster, metadata, &list->elems[i]);
            *(pass ? &marks->end : &marks->begin) = list->elems[i].offset;
            code = list->elems[i].err;
            if (!code && list->elems[i].offset < 0) code = RD_KAFKA_RESP_ERR_LEADER_NOT_AVAILABLE;
        }
    }
    for (int i = 0; i < list->cnt; i++) {
        const rd_kafka_topic_partition_t *entry = &list->elems[i];
        if (!code) {
            watermarks_of(cluster, metadata, entry)->known = true;
        } else if (list->cnt > 1 && !kafka_is_silence(code)) {
            /* One partition's error fails the whole request, so find out which it was. */
            rd_kafka_topic_partition_list_t *one = rd_kafka_topic_partition_list_new(1);
            rd_kafka_topic_partition_list_add(one, entry->topic, entry->partition);
            ask_watermarks(cluster, metadata, leader, one);
            rd_kafka_topic_partition_list_destroy(one);
        } else {
            error_format(&metadata->topics[topic_index(cluster, entry->topic)].error,
                         "cannot read %s/%d from its leader, broker %d at %s:%d: %s", entry->topic,
                         entry->partition, leader->id, leader->host, leader->port,
                         kafka_is_silence(code) ? "no answer" : rd_kafka_err2str(code));
        }
    }
}

/* Each leader is asked apart, so that a dead one costs only its own partitions. */
static void describe_topics(struct kafka_cluster *cluster, const struct rd_kafka_metadata *reply,
                            struct kafka_metadata *metadata) {
    for (size_t t = 0; t < metadata->topic_count; t++) {
        struct kafka_topic_metadata *topic = &metadata->topics[t];
        const char *name = cluster->settings->topics[t];
        const struct rd_kafka_metadata_topic *said = NULL;
        enum status st = kafka_find_topic(reply, name, &said, &topic->error);
        topic->missing = st == STATUS_NOT_FOUND;
        if (st == STATUS_OK && !cluster->topics[t].existed) cluster->configs_due_at = 0;
        cluster->topics[t].existed = st == STATUS_OK;
        if (st != STATUS_OK) continue;
        topic->partition_count = (size_t)said->partition_cnt;
        topic->partitions = mem_zeroed(topic->partition_count, sizeof *topic->partitions);
        for (int i = 0; i < said->partition_cnt; i++) topic->partitions[i].leader = -1;
        for (int i = 0; i < said->partition_cnt; i++) {
            const struct rd_kafka_metadata_partition *partition = &said->partitions[i];
            if ((size_t)partition->id < topic->partition_count)
                topic->partitions[partition->id].leader = partition->leader;
        }
    }
    for (int b = 0; b < reply->broker_cnt; b++) {
        rd_kafka_topic_partition_list_t *list = rd_kafka_topic_partition_list_new(0);
        for (size_t t = 0; t < metadata->topic_count; t++) {
            for (size_t i = 0; i < metadata->topics[t].partition_count; i++) {
                if (metadata->topics[t].partitions[i].leader != reply->brokers[b].id) continue;
                rd_kafka_topic_partition_list_add(list, cluster->settings->topics[t], (int32_t)i);
            }
        }
        if (list->cnt) ask_watermarks(cluster, metadata, &reply->brokers[b], list);
        rd_kafka_topic_partition_list_destroy(list);
    }
    for (size_t t = 0; t < metadata->topic_count; t++) {
        struct kafka_topic_metadata *topic = &metadata->topics[t];
        for (size_t i = 0; i < topic->partition_count && !topic->error.text[0]; i++) {
            if (topic->partitions[i].known) continue;
            error_format(&topic->error, "%s/%zu has no leader", cluster->settings->topics[t], i);
        }
    }
}

static void ask_configs(struct kafka_cluster *cluster) {
    size_t count = cluster->settings->topic_count;
    rd_kafka_ConfigResource_t **resources = mem_zeroed(count, sizeof(void *));
    for (size_t i = 0; i < count; i++) {
        resources[i] =
            rd_kafka_ConfigResource_new(RD_KAFKA_RESOURCE_TOPIC, cluster->settings->topics[i]);
    }
    rd_kafka_DescribeConfigs(cluster->connection.handle, resources, count, NULL,
                             cluster->config_replies);
    rd_kafka_ConfigResource_destroy_array(resources, count);
    free((void *)resources);
    cluster->configs_due_at = clock_seconds() + CONFIG_REFRESH_SECONDS;
}

static int64_t tombstone_ms_of(const rd_kafka_ConfigResource_t *resource) {
    if (rd_kafka_ConfigResource_error(resource)) return -1;
    size_t count = 0;
    const rd_kafka_ConfigEntry_t **entries = rd_kafka_ConfigResource_configs(resource, &count);
    bool compacted = false;
    uint64_t ms = DEFAULT_TOMBSTONE_MS;
    for (size_t i = 0; i < count; i++) {
        const char *name = rd_kafka_ConfigEntry_name(entries[i]);
        const char *value = rd_kafka_ConfigEntry_value(entries[i]);
        if (value && !strcmp(name, "cleanup.policy")) compacted = strstr(value, "compact");
        if (value && !strcmp(name, "delete.retention.ms")) text_to_u64(text_of(value), &ms);
    }
    return compacted ? (int64_t)ms : INT64_MAX;
}

static void describe_compaction(struct kafka_cluster *cluster, struct kafka_metadata *metadata) {
    bool due = clock_seconds() >= cluster->configs_due_at;
    if (due) ask_configs(cluster);
    rd_kafka_event_t *event;
    for (int wait_ms = due ? CONFIG_WAIT_MS : 0;
         (event = rd_kafka_queue_poll(cluster->config_replies, wait_ms)); wait_ms = 0) {
        size_t count = 0;
        const rd_kafka_ConfigResource_t **resources = NULL;
        if (!rd_kafka_event_error(event)) {
            resources = rd_kafka_DescribeConfigs_result_resources(
                rd_kafka_event_DescribeConfigs_result(event), &count);
        }
        for (size_t i = 0; i < count; i++) {
            size_t t = topic_index(cluster, rd_kafka_ConfigResource_name(resources[i]));
            if (t < metadata->topic_count)
                cluster->topics[t].tombstone_ms = tombstone_ms_of(resources[i]);
        }
        rd_kafka_event_destroy(event);
    }
    for (size_t t = 0; t < metadata->topic_count; t++) {
        int64_t ms = cluster->topics[t].tombstone_ms;
        metadata->topics[t].config_known = ms >= 0;
        metadata->topics[t].tombstone_ms = ms >= 0 ? ms : DEFAULT_TOMBSTONE_MS;
    }
}

const struct kafka_metadata *kafka_cluster_poll(struct kafka_cluster *cluster) {
    rd_kafka_t *handle = cluster->connection.handle;
    struct kafka_metadata *metadata =
        kafka_metadata_create(cluster->settings->topic_count, clock_seconds());
    const struct rd_kafka_metadata *reply = NULL;
    /* A broker that hangs takes the first request with it. That closes its connection, and the
     * second goes to another broker. */
    for (int tries = cluster->broker_count > 1 ? 2 : 1; tries > 0 && !reply; tries--)
        kafka_ask_metadata(&cluster->connection, NULL, REQUEST_MS, &reply, &metadata->failure);
    if (reply) {
        metadata->failure.text[0] = '\0';
        cluster->broker_count = reply->broker_cnt;
        describe_topics(cluster, reply, metadata);
        rd_kafka_metadata_destroy(reply);
        describe_compaction(cluster, metadata);
        char *id = rd_kafka_clusterid(handle, 0);
        snprintf(metadata->cluster.string, sizeof metadata->cluster.string, "%s", id ? id : "");
        if (id) rd_kafka_mem_free(handle, id);
    }
    for (rd_kafka_message_t *message; (message = rd_kafka_consumer_poll(handle, 0));) {
        cluster->group_refused |= message->err == RD_KAFKA_RESP_ERR_GROUP_AUTHORIZATION_FAILED;
        rd_kafka_message_destroy(message);
    }
    metadata->group_refused = cluster->group_refused;
    return metadata;
}

void kafka_cluster_add_offset(struct kafka_cluster *cluster, size_t topic, int32_t partition,
                              int64_t next) {
    const char *name = cluster->settings->topics[topic];
    rd_kafka_topic_partition_list_add(cluster->to_commit, name, partition)->offset = next;
}

void kafka_cluster_commit(struct kafka_cluster *cluster) {
    if (cluster->to_commit->cnt == 0) return;
    rd_kafka_commit(cluster->connection.handle, cluster->to_commit, 1);
    rd_kafka_topic_partition_list_destroy(cluster->to_commit);
    cluster->to_commit = rd_kafka_topic_partition_list_new(0);
}
