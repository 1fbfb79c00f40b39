/* A round compares every account with the memo: time O(V), and 8 bytes an account. */
#include "daemon/kafka/output.h"

#include <math.h>

#include "connectors/kafka/producer.h"
#include "connectors/settings/kafka.h"
#include "core/base/rng.h"
#include "daemon/jobs/job.h"
#include "daemon/kafka/output_memo.h"
#include "daemon/services/communities/service.h"
#include "daemon/services/rank/service.h"

/* Each slice of accounts that has changes costs two synced writes and a flush. */
enum { SLICE_NODES = 128 * MEMO_PAGE_NODES };

/* The seq of each thing that records are made from. */
struct output_sources {
    uint64_t graph;
    uint64_t rank;
    uint64_t communities[COMMUNITY_METHOD_COUNT];
};

struct output {
    struct app *app;
    const struct broker_settings *settings;
    struct kafka_producer *producer;
    bool topic_found;
    struct output_memo memo;
    struct output_sources published;
    node_id *changed; /* Of one slice. */
    struct buffer value;

    pthread_mutex_t lock; /* Guards the health. */
    struct output_health health;
};

struct round {
    const struct snapshot *snapshot;
    const struct control *control;
    const struct rank_vector *rank; /* Either may be NULL. */
    const struct communities *communities;
};

static double rank_of(const struct round *round, node_id node) {
    return round->rank ? rank_vector_score(round->rank, node) : 0;
}

static struct memo_entry entry_of(const struct round *round, node_id node) {
    if (!snapshot_is_active(round->snapshot, node)) return (struct memo_entry){.rank = MEMO_ABSENT};
    uint64_t hash = 0;
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        hash =
            rng_mix(hash + 1 + communities_id(round->communities, method, round->snapshot, node));
    }
    return (struct memo_entry){(float)rank_of(round, node), (uint32_t)hash};
}

static bool needs_record(const struct output *output, const struct round *round, node_id node) {
    struct memo_entry said = output->memo.entries[node];
    if (!snapshot_is_active(round->snapshot, node)) return said.rank != MEMO_ABSENT;
    struct memo_entry now = entry_of(round, node);
    if (now.rank == MEMO_ABSENT) return false; /* Not ranked yet. */
    if (said.rank <= 0 || said.communities != now.communities) return true;
    double ratio = now.rank > said.rank ? now.rank / said.rank : said.rank / now.rank;
    return ratio > 1 + output->settings->output_rank_change;
}

static void put_record(const struct output *output, const struct round *round, node_id node,
                       struct json_writer *json) {
    json_open_object(json, NULL);
    json_put_text(json, "account", snapshot_name(round->snapshot, node));
    json_put_double(json, "pagerank", rank_of(round, node));
    json_open_object(json, "communities");
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        uint64_t id = communities_id(round->communities, method, round->snapshot, node);
        if (id) {
            json_put_uint(json, community_method_names[method], id);
        } else {
            json_put_null(json, community_method_names[method]);
        }
    }
    json_close_object(json);
    json_put_uint(json, "seq", round->snapshot->seq);
    json_put_string(json, "store", store_id(output->memo.store));
    json_close_object(json);
}

static enum status send_records(struct output *output, const struct round *round, size_t count,
                                struct error *err) {
    if (!output->topic_found)
        TRY(kafka_producer_find_topic(output->producer, output->memo.topic, err));
    for (size_t i = 0; i < count; i++) {
        node_id node = output->changed[i];
        struct kafka_record record = {.topic = output->memo.topic,
                                      .key = snapshot_name(round->snapshot, node)};
        if (snapshot_is_active(round->snapshot, node)) {
            output->value.length = 0;
            put_record(output, round, node, &(struct json_writer){.out = &output->value});
            record.value = buffer_text(&output->value);
        }
        TRY(kafka_producer_send(output->producer, &record, round->control, err));
    }
    return kafka_producer_flush(output->producer, round->control, err);
}

/* The accounts are first stored as unsure. Otherwise one that was sent just before a crash, and
 * then deleted, would never get its tombstone. */
static enum status publish_slice(struct output *output, const struct round *round, size_t first,
                                 struct error *err) {
    size_t count = 0;
    for (size_t node = first; node < MIN(first + SLICE_NODES, round->snapshot->node_count);
         node++) {
        if (needs_record(output, round, (node_id)node)) output->changed[count++] = (node_id)node;
    }
    if (count == 0) return control_status(round->control, err);
    struct memo_entry *entries = output->memo.entries;
    for (size_t i = 0; i < count; i++) entries[output->changed[i]].rank = MEMO_UNSURE;
    TRY(output_memo_save(&output->memo, round->snapshot->seq, output->changed, count, err));
    enum status st = send_records(output, round, count, err);
    output->topic_found = st == STATUS_OK;
    TRY(st);
    for (size_t i = 0; i < count; i++)
        entries[output->changed[i]] = entry_of(round, output->changed[i]);
    pthread_mutex_lock(&output->lock);
    output->health.records += count;
    pthread_mutex_unlock(&output->lock);
    return output_memo_save(&output->memo, round->snapshot->seq, output->changed, count, err);
}

static struct output_sources sources_of(const struct round *round) {
    struct output_sources sources = {.graph = round->snapshot->changed_seq,
                                     .rank = round->rank ? round->rank->report.seq : 0};
    for (enum community_method method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        sources.communities[method] = communities_membership(round->communities, method).seq;
    }
    return sources;
}

static bool results_lag(const struct output_sources *sources, uint64_t rank_seq) {
    bool lag = rank_seq < sources->graph;
    for (size_t i = 0; i < COMMUNITY_METHOD_COUNT; i++)
        lag |= sources->communities[i] < sources->graph;
    return lag;
}

static enum status publish(struct output *output, const struct round *round,
                           const struct output_sources *sources, struct error *err) {
    if (memcmp(sources, &output->published, sizeof *sources) == 0) return STATUS_OK;
    output_memo_grow(&output->memo, round->snapshot->node_count);
    for (size_t first = 0; first < round->snapshot->node_count; first += SLICE_NODES) {
        TRY(publish_slice(output, round, first, err));
    }
    output->published = *sources;
    return STATUS_OK;
}

static enum status run(void *context, struct job_turn *turn, struct error *err) {
    struct output *output = context;
    struct app *app = output->app;
    uint64_t rank_seq = rank_reflected_seq(app); /* First, so that the vector is no older. */
    struct round round = {turn->snapshot, &turn->control, rank_acquire(app),
                          communities_acquire(app)};
    struct output_sources sources = sources_of(&round);
    enum status st = publish(output, &round, &sources, err);
    /* They will change though the graph does not. The wait is their staleness, not this job's. */
    if (results_lag(&sources, rank_seq)) turn->again_seconds = output->settings->output_seconds;
    shared_release(round.rank);
    shared_release(round.communities);
    pthread_mutex_lock(&output->lock);
    error_format(&output->health.error, "%s", st == STATUS_OK ? "" : err->text);
    pthread_mutex_unlock(&output->lock);
    return st;
}

enum status output_open(struct app *app, const struct kafka_settings *client,
                        const struct snapshot *loaded, struct output **out, struct error *err) {
    const struct broker_settings *settings = config_values(app->config, &broker_config);
    struct output *output = mem_alloc(sizeof *output);
    *output = (struct output){.app = app,
                              .settings = settings,
                              .memo = {.store = app->store, .topic = settings->output_topic},
                              .changed = mem_zeroed(SLICE_NODES, sizeof(node_id)),
                              .lock = PTHREAD_MUTEX_INITIALIZER};
    enum status st = output_memo_load(&output->memo, loaded, err);
    if (st == STATUS_OK) st = kafka_producer_open(client, &output->producer, err);
    if (st != STATUS_OK) {
        output_close(output);
        return st;
    }
    struct job_pace pace = {.cpu_share = 0.25, .interval_seconds = settings->output_seconds};
    jobs_add(app->jobs,
             (struct job_spec){.name = "output", .pace = pace, .context = output, .run = run});
    *out = output;
    return STATUS_OK;
}

void output_close(struct output *output) {
    if (!output) return;
    kafka_producer_close(output->producer);
    output_memo_free(&output->memo);
    buffer_free(&output->value);
    free(output->changed);
    free(output);
}

struct output_health output_health(struct output *output) {
    pthread_mutex_lock(&output->lock);
    struct output_health health = output->health;
    pthread_mutex_unlock(&output->lock);
    return health;
}
