#include "daemon/services/rank/live.h"

#include "connectors/system/clock.h"
#include "connectors/system/log.h"
#include "daemon/jobs/job.h"
#include "state/results.h"

/* Two records, so that events which change no score do not rewrite the vector:
 *     rank/vector       version, seconds, the vector
 *     rank/vector-seq   version, the latest seq for which that vector is right */
static const char VECTOR_KEY[] = "rank/vector";
static const char SEQ_KEY[] = "rank/vector-seq";
enum { STORED_VERSION = 1 };

struct live_rank {
    struct store *store;
    struct job *job;
    struct shared_slot served;
    pthread_mutex_t lock; /* Guards `params`. */
    struct pagerank_params params;

    /* The job's own. */
    struct pagerank *solver;
    bool vector_unsaved;
    bool seq_unsaved;
};

static void destroy_served(void *object) {
    struct served_rank *served = object;
    shared_release(served->vector);
    free(served);
}

/* Takes over the reference to the vector. */
static void serve(struct live_rank *live, const struct rank_vector *vector, uint64_t seq,
                  double seconds) {
    struct served_rank *served = mem_alloc(sizeof *served);
    *served = (struct served_rank){.vector = vector, .seq = seq, .seconds = seconds};
    shared_init(&served->shared, destroy_served);
    shared_slot_publish(&live->served, served);
}

const struct served_rank *live_rank_acquire(struct live_rank *live) {
    return shared_slot_acquire(&live->served);
}

static enum status refresh(void *context, struct job_turn *turn, struct error *err) {
    struct live_rank *live = context;
    pthread_mutex_lock(&live->lock);
    struct pagerank_params params = live->params;
    pthread_mutex_unlock(&live->lock);

    double started = clock_seconds();
    const struct rank_vector *vector = NULL;
    TRY(pagerank_refresh(live->solver, turn->snapshot, params, &turn->control, &vector, err));
    const struct served_rank *last = live_rank_acquire(live);
    bool same = last && last->vector == vector;
    live->vector_unsaved |= !same;
    live->seq_unsaved |= !same || last->seq != turn->snapshot->seq;
    serve(live, vector, turn->snapshot->seq, same ? last->seconds : clock_seconds() - started);
    shared_release(last);
    if (!same && vector->report.error_bound > params.tolerance) {
        log_warning("PageRank reached an error bound of %.2g, not rank.tolerance = %g; "
                    "lower rank.damping or raise the tolerance",
                    vector->report.error_bound, params.tolerance);
    }
    return STATUS_OK;
}

static enum status save(void *context, struct error *err) {
    struct live_rank *live = context;
    if (!live->seq_unsaved) return STATUS_OK;
    const struct served_rank *served = live_rank_acquire(live);
    struct buffer seq = {0};
    struct buffer vector = {0};
    encode_varint(&seq, STORED_VERSION);
    encode_varint(&seq, served->seq);
    if (live->vector_unsaved) {
        encode_varint(&vector, STORED_VERSION);
        encode_double(&vector, served->seconds);
        rank_vector_encode(served->vector, &vector);
    }
    struct result_record records[] = {{text_of(SEQ_KEY), buffer_text(&seq)},
                                      {text_of(VECTOR_KEY), buffer_text(&vector)}};
    enum status st =
        results_put(live->store, served->seq, records, live->vector_unsaved ? 2 : 1, err);
    if (st == STATUS_OK) live->vector_unsaved = live->seq_unsaved = false;
    buffer_free(&seq);
    buffer_free(&vector);
    shared_release(served);
    return st;
}

struct stored {
    const struct snapshot *loaded;
    const struct rank_vector *vector;
    double seconds;
    uint64_t seq;
};

static enum status decode_record(struct stored *stored, struct text key, struct decoder in,
                                 struct error *err) {
    if (decode_varint(&in) != STORED_VERSION) {
        return error_set(err, STATUS_CORRUPT, "its format is unknown");
    }
    if (text_is(key, SEQ_KEY)) {
        uint64_t seq = decode_varint(&in);
        if (decoder_finished(&in) && seq <= stored->loaded->seq) stored->seq = seq;
    } else if (text_is(key, VECTOR_KEY)) {
        stored->seconds = decode_double(&in);
        return rank_vector_decode(&in, stored->loaded, &stored->vector, err);
    }
    return STATUS_OK;
}

static enum status read_record(void *context, struct text key, struct text value,
                               struct error *err) {
    if (decode_record(context, key, decoder_of(value), err) != STATUS_OK) {
        log_warning("ignoring the stored PageRank: %s", err->text);
    }
    return STATUS_OK;
}

static enum status restore(struct live_rank *live, const struct snapshot *loaded,
                           struct error *err) {
    struct stored stored = {.loaded = loaded};
    enum status st = results_scan(live->store, VECTOR_KEY, loaded->seq, read_record, &stored, err);
    live->solver = pagerank_create(stored.vector);
    if (stored.vector == NULL) return st;
    uint64_t seq = MAX(stored.seq, stored.vector->report.seq);
    if (seq >= loaded->changed_seq) pagerank_assume_current(live->solver, loaded);
    serve(live, stored.vector, seq, stored.seconds);
    return st;
}

enum status live_rank_open(struct app *app, const struct snapshot *loaded,
                           const struct rank_settings *settings, struct live_rank **out,
                           struct error *err) {
    struct live_rank *live = mem_alloc(sizeof *live);
    *live = (struct live_rank){.store = app->store,
                               .served = SHARED_SLOT_INIT,
                               .lock = PTHREAD_MUTEX_INITIALIZER,
                               .params = settings->pagerank};
    enum status st = restore(live, loaded, err);
    if (st != STATUS_OK) {
        live_rank_close(live);
        return st;
    }
    live->job = jobs_add(app->jobs, (struct job_spec){.name = "rank",
                                                      .part = SYNC_RANK,
                                                      .pace = {.cpu_share = settings->cpu_share},
                                                      .keeps_snapshot = true,
                                                      .context = live,
                                                      .run = refresh,
                                                      .save = save});
    *out = live;
    return STATUS_OK;
}

void live_rank_close(struct live_rank *live) {
    if (live == NULL) return;
    pagerank_destroy(live->solver);
    shared_slot_publish(&live->served, NULL);
    free(live);
}

void live_rank_configure(struct live_rank *live, const struct rank_settings *settings) {
    pthread_mutex_lock(&live->lock);
    live->params = settings->pagerank;
    pthread_mutex_unlock(&live->lock);
    job_set_pace(live->job, (struct job_pace){.cpu_share = settings->cpu_share});
    job_wake(live->job);
}
