#include "daemon/services/rank/live.h"

#include <assert.h>
#include <math.h>

#include "connectors/system/clock.h"
#include "connectors/system/log.h"
#include "core/graph/activity.h"
#include "state/results.h"

enum { STORED_VERSION = 1, MAX_SUBSCRIBERS = 4 };

/* Trending is computed whole each time, from a log of bounded size. */
static const struct job_pace TRENDING_PACE = {.cpu_share = 0.05, .interval_seconds = 1};

/* Pushes alone can be very slow, as along a chain. If the graph has stood still for this long and
 * they have not halved the bound meanwhile, one turn goes all the way to the tolerance. */
static const double STALL_SECONDS = 30;
/* On a graph of this many accounts, a solver is compacted after so long without a change. */
enum { COMPACT_FROM_NODES = 1 << 18 };
static const double IDLE_SECONDS = 10;

/* Two records for each stored result, so that events which change no score do not rewrite it:
 *     key       version, seconds, the result
 *     seq_key   version, the latest seq for which that result is right */
static const struct {
    const char *title;
    const char *key;
    const char *seq_key;
} kinds[] = {
    [LIVE_PAGERANK] = {"PageRank", "rank/vector", "rank/vector-seq"},
    [LIVE_TRUST] = {"trust", "rank/trust", "rank/trust-seq"},
};

struct live_result {
    struct live_rank *live;
    enum live_kind kind;
    struct job *job;
    struct shared_slot served;
    /* Only the job's turns use these. */
    double effort;
    uint64_t changed_seq; /* Of the last turn's snapshot; UINT64_MAX before the first. */
    double changed_at;    /* When a turn first saw that. */
    double progress_at;   /* When the graph last changed, or the bound was last halved. */
    double progress_bound;
    /* What is in the store. Only saves use these. */
    uint64_t saved_edition;
    uint64_t saved_seq;
};

struct live_rank {
    struct store *store;
    const char *seed_attribute;
    struct live_result results[LIVE_KIND_COUNT];
    struct job *subscribers[MAX_SUBSCRIBERS]; /* Constant once the jobs run. */
    unsigned subscriber_count;
    pthread_mutex_t lock; /* Guards the next. */
    struct pagerank_params params;

    /* Each is used by its own job only. */
    struct pagerank *solver;
    struct trust_tracker *tracker;
    const struct trust *trending_trust; /* What trending was last computed from. */
    uint64_t trending_seq;
    uint32_t trending_hour; /* By the clock of events, which moves scores without any follow. */
};

static void destroy_served(void *object) {
    struct served_rank *served = object;
    shared_release(served->result);
    free(served);
}

/* Takes over the reference to the result. */
static void serve(struct live_result *slot, const void *result, uint64_t seq, double seconds,
                  uint64_t edition) {
    struct served_rank *served = mem_alloc(sizeof *served);
    *served =
        (struct served_rank){.result = result, .seq = seq, .seconds = seconds, .edition = edition};
    shared_init(&served->shared, destroy_served);
    shared_slot_publish(&slot->served, served);
}

const struct served_rank *live_rank_acquire(struct live_rank *live, enum live_kind kind) {
    return shared_slot_acquire(&live->results[kind].served);
}

const void *live_rank_result(struct live_rank *live, enum live_kind kind) {
    const struct served_rank *served = live_rank_acquire(live, kind);
    const void *result = served ? shared_retain(served->result) : NULL;
    shared_release(served);
    return result;
}

/* Serves what a turn computed, and returns whether it differs from what was served before. */
static bool publish(struct live_result *slot, const void *result, uint64_t seq, double started) {
    const struct served_rank *last = shared_slot_acquire(&slot->served);
    bool same = last && last->result == result;
    serve(slot, result, seq, same ? last->seconds : clock_seconds() - started,
          (last ? last->edition : 0) + !same);
    shared_release(last);
    return !same;
}

/* One turn of PageRank or trust. */
struct rank_turn {
    struct pagerank_params params;
    double started;
    double started_cpu;
    bool first;
};

static struct rank_turn begin_turn(struct live_result *slot, const struct job_turn *turn) {
    struct rank_turn plan = {.started = clock_seconds(), .started_cpu = clock_thread_seconds()};
    pthread_mutex_lock(&slot->live->lock);
    plan.params = slot->live->params;
    pthread_mutex_unlock(&slot->live->lock);
    plan.first = slot->changed_seq == UINT64_MAX;
    if (slot->changed_seq != turn->snapshot->changed_seq) {
        slot->changed_seq = turn->snapshot->changed_seq;
        slot->changed_at = slot->progress_at = plan.started;
        slot->progress_bound = INFINITY;
    }
    bool stalled = plan.started - slot->progress_at > STALL_SECONDS;
    plan.params.effort = turn->urgent || stalled ? 0 : slot->effort;
    plan.params.clock = clock_seconds;
    plan.params.deadline = turn->deadline;
    plan.params.no_sweeps = turn->light;
    return plan;
}

static void end_turn(struct live_result *slot, const struct rank_turn *plan,
                     const struct rank_vector *vector, bool cut_short, struct job_turn *turn) {
    turn->unfinished = cut_short;
    turn->undone_since = INFINITY;
    if (vector->report.error_bound <= fmax(slot->progress_bound / 2, plan->params.tolerance)) {
        slot->progress_bound = vector->report.error_bound;
        slot->progress_at = plan->started;
    }
    /* These are long, and say nothing of what the effort costs. */
    turn->earns_no_rest |= plan->params.effort == 0 || plan->first;
    if (turn->earns_no_rest) return;
    /* More effort would not have helped a turn that ran out of time. */
    bool wanted_more = cut_short && clock_seconds() < turn->deadline;
    slot->effort =
        pagerank_adjust_effort(slot->effort, wanted_more,
                               clock_thread_seconds() - plan->started_cpu, turn->allowed_seconds);
}

/* At once after sweeps, since other jobs' large turns follow a load, and after a start, so that the
 * first change does not wait for a pass over the graph. */
static enum status compact_if_idle(const struct live_result *slot, const struct rank_turn *plan,
                                   struct pagerank *solver, struct job_turn *turn,
                                   struct error *err) {
    if (turn->unfinished || turn->snapshot->node_count < COMPACT_FROM_NODES) return STATUS_OK;
    double wait = slot->changed_at + IDLE_SECONDS - clock_seconds();
    if (wait <= 0 || plan->first || pagerank_has_swept(solver)) {
        return pagerank_compact(solver, &turn->control, err);
    }
    turn->again_seconds = wait;
    return STATUS_OK;
}

static void warn_of_bound(enum live_kind kind, const struct rank_vector *vector, double tolerance) {
    if (vector->report.error_bound <= tolerance) return;
    log_warning("%s reached an error bound of %.2g, not rank.tolerance = %g; "
                "lower rank.damping or raise the tolerance",
                kinds[kind].title, vector->report.error_bound, tolerance);
}

static enum status refresh_pagerank(void *context, struct job_turn *turn, struct error *err) {
    struct live_result *slot = context;
    struct pagerank *solver = slot->live->solver;
    struct rank_turn plan = begin_turn(slot, turn);
    const struct rank_vector *vector = NULL;
    TRY(pagerank_refresh(solver, turn->snapshot, plan.params, &turn->control, &vector, err));
    end_turn(slot, &plan, vector, pagerank_was_cut_short(solver), turn);
    if (publish(slot, vector, turn->snapshot->seq, plan.started) && !turn->unfinished) {
        warn_of_bound(LIVE_PAGERANK, vector, plan.params.tolerance);
    }
    return compact_if_idle(slot, &plan, solver, turn, err);
}

static void wake_subscribers(const struct live_rank *live) {
    for (unsigned i = 0; i < live->subscriber_count; i++) job_wake(live->subscribers[i]);
}

static enum status refresh_trust(void *context, struct job_turn *turn, struct error *err) {
    struct live_result *slot = context;
    struct live_rank *live = slot->live;
    struct rank_turn plan = begin_turn(slot, turn);
    struct trust_params params = {plan.params, live->seed_attribute};
    const struct trust *trust = NULL;
    TRY(trust_refresh(live->tracker, turn->snapshot, params, &turn->control, &trust, err));
    const struct trust *last = live_rank_result(live, LIVE_TRUST);
    if (last && !last->automatic && trust->automatic) {
        log_warning("no active account has the attribute \"%s\" any more, so trust now starts from "
                    "%u automatically picked seeds",
                    params.attribute, trust->seeds->count);
    }
    shared_release(last);
    end_turn(slot, &plan, trust->vector, trust_was_cut_short(live->tracker), turn);
    if (publish(slot, trust, turn->snapshot->seq, plan.started)) {
        if (!turn->unfinished) warn_of_bound(LIVE_TRUST, trust->vector, params.pagerank.tolerance);
        wake_subscribers(live);
    }
    job_wake(live->results[LIVE_TRENDING].job);
    return compact_if_idle(slot, &plan, trust_solver(live->tracker), turn, err);
}

static enum status refresh_trending(void *context, struct job_turn *turn, struct error *err) {
    struct live_result *slot = context;
    struct live_rank *live = slot->live;
    const struct served_rank *trust = live_rank_acquire(live, LIVE_TRUST);
    if (trust == NULL) return STATUS_OK; /* The trust job wakes this one. */
    double started = clock_seconds();
    uint64_t seq = MIN(turn->snapshot->seq, trust->seq);
    enum status st = STATUS_OK;
    uint32_t hour = snapshot_clock(turn->snapshot) / HOUR_SECONDS;
    if (trust->result == live->trending_trust && hour == live->trending_hour &&
        live->trending_seq >= turn->snapshot->changed_seq) {
        publish(slot, live_rank_result(live, LIVE_TRENDING), seq, started);
    } else {
        struct ranking *ranking = NULL;
        st = trending_compute(turn->snapshot, trust->result, &turn->control, &ranking, err);
        if (st == STATUS_OK) {
            publish(slot, ranking, seq, started);
            shared_release(live->trending_trust);
            live->trending_trust = shared_retain(trust->result);
            live->trending_hour = hour;
            live->trending_seq = turn->snapshot->seq;
            wake_subscribers(live);
        }
    }
    shared_release(trust);
    return st;
}

/* The served result stays, and is the warm start if the job runs again. */
static void suspend(void *context) {
    struct live_result *slot = context;
    struct live_rank *live = slot->live;
    const void *result = live_rank_result(live, slot->kind);
    if (slot->kind == LIVE_TRUST) {
        trust_tracker_destroy(live->tracker);
        live->tracker = trust_tracker_create(result);
    } else {
        pagerank_destroy(live->solver);
        live->solver = pagerank_create(result);
    }
    shared_release(result);
}

enum status live_rank_store(struct store *store, enum live_kind kind,
                            const struct served_rank *served, bool with_result, struct error *err) {
    struct buffer seq = {0};
    struct buffer result = {0};
    encode_varint(&seq, STORED_VERSION);
    encode_varint(&seq, served->seq);
    if (with_result) {
        encode_varint(&result, STORED_VERSION);
        encode_double(&result, served->seconds);
        if (kind == LIVE_TRUST) {
            trust_encode(served->result, &result);
        } else {
            rank_vector_encode(served->result, &result);
        }
    }
    struct result_record records[] = {{text_of(kinds[kind].seq_key), buffer_text(&seq)},
                                      {text_of(kinds[kind].key), buffer_text(&result)}};
    enum status st = results_put(store, served->seq, records, with_result ? 2 : 1, err);
    buffer_free(&seq);
    buffer_free(&result);
    return st;
}

static enum status save(void *context, struct error *err) {
    struct live_result *slot = context;
    const struct served_rank *served = shared_slot_acquire(&slot->served);
    if (served == NULL) return STATUS_OK;
    bool with_result = served->edition != slot->saved_edition;
    enum status st = STATUS_OK;
    if (with_result || served->seq != slot->saved_seq) {
        st = live_rank_store(slot->live->store, slot->kind, served, with_result, err);
    }
    if (st == STATUS_OK) {
        slot->saved_edition = served->edition;
        slot->saved_seq = served->seq;
    }
    shared_release(served);
    return st;
}

struct stored_rank {
    enum live_kind kind;
    const struct snapshot *loaded;
    const struct rank_vector *vector; /* For LIVE_PAGERANK. */
    const struct trust *trust;        /* For LIVE_TRUST. */
    double seconds;
    uint64_t seq;
};

static enum status read_record(void *context, struct text key, struct text value,
                               struct error *err) {
    struct stored_rank *stored = context;
    struct decoder in = decoder_of(value);
    enum status st = STATUS_OK;
    if (decode_varint(&in) != STORED_VERSION) {
        st = error_set(err, STATUS_CORRUPT, "its format is unknown");
    } else if (text_is(key, kinds[stored->kind].seq_key)) {
        uint64_t seq = decode_varint(&in);
        if (decoder_finished(&in) && seq <= stored->loaded->seq) stored->seq = seq;
    } else if (text_is(key, kinds[stored->kind].key)) {
        stored->seconds = decode_double(&in);
        st = stored->kind == LIVE_TRUST
                 ? trust_decode(&in, stored->loaded, &stored->trust, err)
                 : rank_vector_decode(&in, stored->loaded, &stored->vector, err);
    }
    if (st != STATUS_OK)
        log_warning("ignoring the stored %s: %s", kinds[stored->kind].title, err->text);
    return STATUS_OK;
}

static enum status restore(struct live_rank *live, enum live_kind kind,
                           const struct snapshot *loaded, struct error *err) {
    struct stored_rank stored = {.kind = kind, .loaded = loaded};
    enum status st =
        results_scan(live->store, kinds[kind].key, loaded->seq, read_record, &stored, err);
    const struct rank_vector *vector = stored.trust ? stored.trust->vector : stored.vector;
    uint64_t seq = vector ? MAX(stored.seq, vector->report.seq) : 0;
    bool current = vector && seq >= loaded->changed_seq;
    live->results[kind].saved_seq = seq;
    if (kind == LIVE_TRUST) {
        live->tracker = trust_tracker_create(stored.trust);
        if (current) trust_assume_current(live->tracker, loaded);
        if (vector) serve(&live->results[kind], stored.trust, seq, stored.seconds, 0);
    } else {
        live->solver = pagerank_create(vector);
        if (current) pagerank_assume_current(live->solver, loaded);
        if (vector) serve(&live->results[kind], vector, seq, stored.seconds, 0);
    }
    return st;
}

enum status live_rank_open(struct app *app, const struct snapshot *loaded,
                           const struct rank_settings *settings, struct live_rank **out,
                           struct error *err) {
    struct live_rank *live = mem_alloc(sizeof *live);
    *live = (struct live_rank){.store = app->store,
                               .seed_attribute = settings->seed_attribute,
                               .lock = PTHREAD_MUTEX_INITIALIZER,
                               .params = settings->pagerank};
    for (enum live_kind kind = 0; kind < LIVE_KIND_COUNT; kind++) {
        live->results[kind] = (struct live_result){.live = live,
                                                   .kind = kind,
                                                   .served = SHARED_SLOT_INIT,
                                                   .effort = PAGERANK_FIRST_EFFORT,
                                                   .changed_seq = UINT64_MAX};
    }
    enum status st = restore(live, LIVE_PAGERANK, loaded, err);
    if (st == STATUS_OK) st = restore(live, LIVE_TRUST, loaded, err);
    if (st == STATUS_OK) {
        /* Not stored, since it is quick to compute from the stored log and trust. */
        st = refresh_trending(&live->results[LIVE_TRENDING], &(struct job_turn){.snapshot = loaded},
                              err);
    }
    if (st != STATUS_OK) {
        live_rank_close(live);
        return st;
    }
    struct job_pace pace = {.cpu_share = settings->cpu_share};
    /* Any turn may have to sweep, with a copy of the shares for each thread. */
    struct memory_estimate sweeps = {.per_account = 64 + 8.0 * MIN(app->threads, 8),
                                     .per_follow = 4};
    /* A new vector, and one pass to find the residuals or the seeds. */
    struct memory_estimate pushes = {.per_account = 16, .fixed = 0x1p20};
    struct memory_estimate solver = {.per_account = 34};
    struct job_spec specs[LIVE_KIND_COUNT] = {
        [LIVE_PAGERANK] = {.name = "rank",
                           .pace = pace,
                           .max_age_seconds = settings->max_age_seconds,
                           .saves_concurrently = true,
                           .keeps_snapshot = true,
                           .turn_memory = sweeps,
                           .light_memory = pushes,
                           .kept_memory = solver,
                           .suspend = suspend,
                           .run = refresh_pagerank,
                           .save = save},
        [LIVE_TRUST] = {.name = "trust",
                        .pace = pace,
                        .max_age_seconds = settings->max_age_seconds,
                        .saves_concurrently = true,
                        .keeps_snapshot = true,
                        .turn_memory = sweeps,
                        .light_memory = pushes,
                        .kept_memory = solver,
                        .suspend = suspend,
                        .run = refresh_trust,
                        .save = save},
        [LIVE_TRENDING] = {.name = "trending",
                           .pace = TRENDING_PACE,
                           .turn_memory = {.per_account = 4, .fixed = 0x1p24},
                           .run = refresh_trending},
    };
    for (enum live_kind kind = 0; kind < LIVE_KIND_COUNT; kind++) {
        /* Recommendations rest on trust and trending. */
        specs[kind].part = kind == LIVE_PAGERANK ? SYNC_RANK : SYNC_RANK | SYNC_RECOMMEND;
        specs[kind].context = &live->results[kind];
        live->results[kind].job = jobs_add(app->jobs, specs[kind]);
    }
    *out = live;
    return STATUS_OK;
}

void live_rank_close(struct live_rank *live) {
    if (live == NULL) return;
    pagerank_destroy(live->solver);
    trust_tracker_destroy(live->tracker);
    shared_release(live->trending_trust);
    for (enum live_kind kind = 0; kind < LIVE_KIND_COUNT; kind++) {
        shared_slot_publish(&live->results[kind].served, NULL);
    }
    free(live);
}

void live_rank_subscribe(struct live_rank *live, struct job *job) {
    assert(live->subscriber_count < MAX_SUBSCRIBERS);
    live->subscribers[live->subscriber_count++] = job;
}

void live_rank_configure(struct live_rank *live, const struct rank_settings *settings) {
    pthread_mutex_lock(&live->lock);
    live->params = settings->pagerank;
    pthread_mutex_unlock(&live->lock);
    for (enum live_kind kind = LIVE_PAGERANK; kind <= LIVE_TRUST; kind++) {
        job_set_pace(live->results[kind].job, (struct job_pace){.cpu_share = settings->cpu_share});
        job_set_max_age(live->results[kind].job, settings->max_age_seconds);
        job_wake(live->results[kind].job);
    }
}
