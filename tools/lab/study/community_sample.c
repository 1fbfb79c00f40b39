#include "tools/lab/study/community_sample.h"

#include <math.h>
#include <stdio.h>

#include "core/base/rng.h"
#include "core/base/sort.h"

/* `picked` holds the `count` earlier picks. */
static uint32_t pick_topic(const struct two_mode_recipe *recipe, uint32_t account,
                           const uint32_t *picked, uint32_t count, struct rng *rng) {
    if (recipe->model == MODEL_ATTACHMENT) {
        uint32_t ticket = rng_below(rng, count + recipe->topics);
        return ticket < count ? picked[ticket] : ticket - count;
    }
    if (recipe->model == MODEL_RANDOM || rng_unit(rng) < recipe->noise) {
        return rng_below(rng, recipe->topics);
    }
    /* Account or topic i is in group i modulo the number of groups. */
    uint32_t group = (account + rng_below(rng, recipe->partners)) % recipe->groups;
    uint32_t size = (recipe->topics - group + recipe->groups - 1) / recipe->groups;
    return group + rng_below(rng, size) * recipe->groups;
}

static void add_post(struct event_batch *batch, uint32_t account, uint32_t topic) {
    char name[32];
    struct error err;
    snprintf(name, sizeof name, "%u", account);
    struct event_text user = event_batch_keep(batch, text_of(name));
    event_batch_add(batch, EVENT_POST)->user = user;
    snprintf(name, sizeof name, "%u", topic);
    (void)event_batch_add_topic(batch, text_of(name), 1, &err); /* One topic always fits. */
}

static size_t truth_count(const struct snapshot *snapshot) {
    return (size_t)snapshot->node_count + snapshot->topics.count;
}

static void note_groups(const struct dictionary *names, uint32_t groups, uint32_t *truth) {
    for (uint32_t id = 0; id < names->count; id++) {
        uint64_t number = 0;
        text_to_u64(dictionary_name(names, id), &number);
        truth[id] = (uint32_t)(number % groups);
    }
}

void community_sample_generate(const struct two_mode_recipe *recipe, struct community_sample *out) {
    struct rng rng = {recipe->seed};
    struct event_batch batch = {0};
    uint32_t count = recipe->accounts * recipe->degree;
    uint32_t *picked = mem_zeroed(count, sizeof *picked);
    for (uint32_t i = 0; i < count; i++) {
        picked[i] = pick_topic(recipe, i / recipe->degree, picked, i, &rng);
        add_post(&batch, i / recipe->degree, picked[i]);
    }
    *out = (struct community_sample){.graph = graph_create(recipe->seed)};
    graph_ingest(out->graph, &batch, (struct profile_rules){.max_topics = recipe->degree});
    const struct snapshot *snapshot = out->snapshot = graph_acquire(out->graph);
    event_batch_free(&batch);
    free(picked);
    if (recipe->model != MODEL_PLANTED) return;
    out->truth = mem_zeroed(truth_count(snapshot), sizeof *out->truth);
    note_groups(&snapshot->accounts, recipe->groups, out->truth);
    note_groups(&snapshot->topics, recipe->groups, out->truth + snapshot->node_count);
}

/* `classes` is a graph in which each account's one topic is its class. */
static enum status note_classes(struct community_sample *sample, const struct snapshot *classes,
                                struct error *err) {
    const struct snapshot *snapshot = sample->snapshot;
    sample->truth = mem_zeroed(truth_count(snapshot), sizeof *sample->truth);
    for (size_t i = 0; i < truth_count(snapshot); i++) sample->truth[i] = NO_ID;
    uint32_t matched = 0;
    for (node_id labelled = 0; labelled < classes->node_count; labelled++) {
        struct text name = snapshot_name(classes, labelled);
        struct topic_set class = profile_topics(snapshot_profile(classes, labelled));
        node_id node = snapshot_find_account(snapshot, name);
        if (class.count > 1) {
            return error_set(err, STATUS_INVALID, "%s has several labels", text_quote(name).string);
        }
        if (node == NO_ID || class.count == 0) continue;
        sample->truth[node] = class.ids[0];
        matched++;
    }
    return matched ? STATUS_OK : error_set(err, STATUS_INVALID, "it labels none of the accounts");
}

static enum status load_labels(struct community_sample *sample, const char *path,
                               struct error *err) {
    struct buffer prefixed = {0};
    buffer_printf(&prefixed, "topics:%s", path);
    struct dataset dataset = {.paths = (const char *[]){buffer_string(&prefixed)}, .path_count = 1};
    struct graph *graph = NULL;
    enum status st = dataset_load(&dataset, (struct profile_rules){.max_topics = 2}, &graph, err);
    buffer_free(&prefixed);
    TRY(st);
    const struct snapshot *classes = graph_acquire(graph);
    st = note_classes(sample, classes, err);
    snapshot_release(classes);
    graph_destroy(graph);
    return st == STATUS_OK ? st : error_context(err, st, "%s", path);
}

enum status community_sample_load(const struct dataset *dataset, struct profile_rules rules,
                                  const char *labels_path, struct community_sample *out,
                                  struct error *err) {
    *out = (struct community_sample){0};
    TRY(dataset_load(dataset, rules, &out->graph, err));
    out->snapshot = graph_acquire(out->graph);
    return labels_path ? load_labels(out, labels_path, err) : STATUS_OK;
}

void community_sample_free(struct community_sample *sample) {
    free(sample->truth);
    snapshot_release(sample->snapshot);
    if (sample->graph) graph_destroy(sample->graph);
}

/* Of the pairs of labels, with only the bits of `mask`. */
static double entropy(const uint64_t *pairs, uint32_t count, uint64_t mask) {
    uint64_t *keys = mem_zeroed(count, sizeof *keys);
    for (uint32_t i = 0; i < count; i++) keys[i] = pairs[i] & mask;
    qsort(keys, count, sizeof *keys, compare_u64);
    double sum = 0;
    for (uint32_t begin = 0, end = 0; begin < count; begin = end) {
        while (end < count && keys[end] == keys[begin]) end++;
        double share = (double)(end - begin) / count;
        sum -= share * log(share);
    }
    free(keys);
    return sum;
}

double mutual_information(const uint32_t *one, const uint32_t *other, uint32_t count) {
    uint64_t *pairs = mem_zeroed(count, sizeof *pairs);
    uint32_t used = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (one[i] != NO_ID && other[i] != NO_ID) pairs[used++] = (uint64_t)one[i] << 32 | other[i];
    }
    double apart = entropy(pairs, used, UINT32_MAX) + entropy(pairs, used, ~(uint64_t)UINT32_MAX);
    double together = entropy(pairs, used, UINT64_MAX);
    free(pairs);
    if (used == 0) return NAN;
    return apart > 0 ? fmax(2 * (apart - together) / apart, 0) : 1;
}
