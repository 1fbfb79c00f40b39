#include "daemon/writer/writer_control.h"

#include <inttypes.h>
#include <math.h>

#include "connectors/system/clock.h"
#include "connectors/system/log.h"
#include "connectors/system/process.h"
#include "connectors/system/thread.h"

/* Submissions that are waiting together share one sync, up to these limits. */
enum { GROUP_MAX_SUBMISSIONS = 64, GROUP_MAX_EVENTS = 1 << 18 };

struct writer {
    struct store *store;
    struct graph *graph;
    struct store_settings settings;
    void (*published)(void *context, uint64_t seq);
    void *context;
    pthread_t thread;
    bool flush_failing;          /* The thread's own. */
    pthread_mutex_t moment_lock; /* Held while the store is ahead of the published graph. */

    pthread_mutex_t lock; /* Guards the rest. */
    pthread_cond_t work;
    pthread_cond_t finished;
    struct submission *first;
    struct submission *last;
    bool collect;
    struct relocation *relocation;
    bool stopping;
    double busy_since; /* NAN when idle. */
    struct writer_health health;
};

struct group {
    struct submission *submissions[GROUP_MAX_SUBMISSIONS];
    struct change_batch changes[GROUP_MAX_SUBMISSIONS];
    size_t count;
};

void writer_submit(struct writer *writer, struct submission *submission) {
    submission->next = NULL;
    submission->done = false;
    pthread_mutex_lock(&writer->lock);
    *(writer->first ? &writer->last->next : &writer->first) = submission;
    writer->last = submission;
    pthread_mutex_unlock(&writer->lock);
    pthread_cond_signal(&writer->work);
}

enum status writer_wait(struct writer *writer, struct submission *submission, struct error *err) {
    pthread_mutex_lock(&writer->lock);
    while (!submission->done) pthread_cond_wait(&writer->finished, &writer->lock);
    pthread_mutex_unlock(&writer->lock);
    if (submission->status != STATUS_OK) *err = submission->error;
    return submission->status;
}

/* `rejected` counts all rejections up to the end of this submission. */
static void add_bookkeeping(struct commit *commit, const struct submission *submission,
                            uint64_t rejected) {
    for (size_t i = 0; i < submission->position_count; i++) {
        commit_add_position(commit, submission->positions[i]);
    }
    size_t listed = MIN(submission->rejection_count, submission->events->rejected);
    for (size_t back = MIN(listed, REJECTIONS_KEPT); back > 0; back--) {
        commit_add_rejection(commit, rejected - back,
                             &submission->rejections[submission->rejection_count - back]);
    }
}

static enum status make_durable(struct writer *writer, struct group *group, struct error *err) {
    bool keyed = false;
    for (size_t i = 0; i < group->count; i++) {
        const struct event_batch *events = group->submissions[i]->events;
        graph_resolve(writer->graph, events, writer->settings.rules, &group->changes[i]);
        keyed = keyed || event_batch_has_row_keys(events);
    }
    const struct snapshot *draft = graph_draft(writer->graph);
    struct row_key_rules rules = {clock_wall_ms(),
                                  (int64_t)(writer->settings.post_window_seconds * 1000)};
    struct commit *commit = commit_begin(writer->store, draft);
    uint64_t rejected = draft->events.rejected;
    enum status st = STATUS_OK;
    for (size_t i = 0; st == STATUS_OK && i < group->count; i++) {
        const struct submission *submission = group->submissions[i];
        if (keyed)
            st =
                commit_resolve_row_keys(commit, submission->events, rules, &group->changes[i], err);
        commit_add_changes(commit, &group->changes[i]);
        rejected += submission->events->rejected;
        add_bookkeeping(commit, submission, rejected);
    }
    return commit_end(commit, st, err);
}

static void make_visible(struct writer *writer, struct group *group) {
    const struct snapshot *draft = graph_draft(writer->graph);
    uint64_t seq_before = draft->seq;
    for (size_t i = 0; i < group->count; i++) {
        group->submissions[i]->counts = graph_apply(writer->graph, &group->changes[i]);
        group->submissions[i]->seq = draft->seq;
    }
    struct graph_overflow overflow = graph_take_overflow(writer->graph);
    if (overflow.count) {
        log_warning("ignored an event that would give %s over %" PRIu32
                    " %s, which is the limit (%" PRIu64 " such in this batch)",
                    text_quote(snapshot_name(draft, overflow.user)).string, overflow.limit,
                    overflow.what, overflow.count);
    }
    if (draft->seq == seq_before) return;
    graph_publish(writer->graph);
    writer->published(writer->context, draft->seq);
}

/* The caller holds writer->lock. */
static void update_health(struct writer *writer, enum status st, const struct error *err) {
    struct writer_health *health = &writer->health;
    health->commits += st == STATUS_OK;
    health->failures += st != STATUS_OK;
    health->commit_seconds += clock_seconds() - writer->busy_since;
    health->failing = st != STATUS_OK;
    if (health->failing) health->error = *err;
}

/* The caller holds writer->lock. */
static void report(struct writer *writer, struct group *group, enum status st,
                   const struct error *err) {
    writer->busy_since = NAN;
    for (size_t i = 0; i < group->count; i++) {
        struct submission *submission = group->submissions[i];
        submission->status = st;
        if (st != STATUS_OK) submission->error = *err;
        submission->done = true;
    }
    pthread_cond_broadcast(&writer->finished);
}

/* The caller holds writer->lock, which is released during the write. */
static void write_group(struct writer *writer) {
    struct group group = {0};
    for (size_t events = 0;
         writer->first && group.count < GROUP_MAX_SUBMISSIONS && events < GROUP_MAX_EVENTS;
         writer->first = writer->first->next) {
        group.submissions[group.count++] = writer->first;
        events += writer->first->events->count;
    }
    writer->busy_since = clock_seconds();
    bool was_failing = writer->health.failing;
    pthread_mutex_unlock(&writer->lock);

    const struct snapshot *draft = graph_draft(writer->graph);
    uint64_t deletions = draft->deletions;
    struct error err;
    pthread_mutex_lock(&writer->moment_lock);
    enum status st = make_durable(writer, &group, &err);
    if (st == STATUS_OK) make_visible(writer, &group);
    pthread_mutex_unlock(&writer->moment_lock);
    bool had_work = false; /* An empty request says nothing about the disk. */
    for (size_t i = 0; i < group.count; i++) {
        had_work |=
            change_batch_messages(&group.changes[i]) || group.submissions[i]->position_count;
        change_batch_free(&group.changes[i]);
    }
    if (st != STATUS_OK && !was_failing) log_error("cannot store events: %s", err.text);
    if (st == STATUS_OK && was_failing && had_work) log_info("storing events again");

    pthread_mutex_lock(&writer->lock);
    if (draft->deletions != deletions) writer->health.deleted_seq = draft->changed_seq;
    if (had_work) update_health(writer, st, &err);
    report(writer, &group, st, &err);
    if (st != STATUS_OK || !had_work) return;

    /* After the report, so that the sources prepare their next batches meanwhile. */
    pthread_mutex_unlock(&writer->lock);
    st = store_flush_rows(writer->store, &err);
    if (st != STATUS_OK && !writer->flush_failing) {
        log_warning("row keys are piling up in memory: %s", err.text);
    }
    writer->flush_failing = st != STATUS_OK;
    pthread_mutex_lock(&writer->lock);
}

/* The caller holds writer->lock, which is released during the copying. */
static void relocate(struct writer *writer) {
    struct relocation *relocation = writer->relocation;
    pthread_mutex_unlock(&writer->lock);
    process_flush_heap_cache();
    relocation->version = graph_relocate(writer->graph, &relocation->next_id, relocation->bytes);
    pthread_mutex_lock(&writer->lock);
    writer->relocation = NULL;
    pthread_cond_broadcast(&writer->finished);
}

static void *run(void *argument) {
    struct writer *writer = argument;
    pthread_mutex_lock(&writer->lock);
    while (writer->first || !writer->stopping) {
        writer->health.oldest_version = graph_oldest_version(writer->graph);
        if (writer->first || writer->relocation) {
            if (writer->first) write_group(writer);
            if (writer->relocation) relocate(writer);
        } else if (writer->collect) {
            writer->collect = false;
            pthread_mutex_unlock(&writer->lock);
            graph_collect(writer->graph);
            pthread_mutex_lock(&writer->lock);
        } else {
            pthread_cond_wait(&writer->work, &writer->lock);
        }
    }
    pthread_mutex_unlock(&writer->lock);
    return NULL;
}

enum status writer_start(struct store *store, struct graph *graph,
                         const struct store_settings *settings,
                         void (*published)(void *context, uint64_t seq), void *context,
                         struct writer **out, struct error *err) {
    graph_take_overflow(graph); /* The journal's were logged when they came. */
    struct writer *writer = mem_alloc(sizeof *writer);
    *writer = (struct writer){.store = store,
                              .graph = graph,
                              .settings = *settings,
                              .published = published,
                              .context = context,
                              .moment_lock = PTHREAD_MUTEX_INITIALIZER,
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .work = PTHREAD_COND_INITIALIZER,
                              .finished = PTHREAD_COND_INITIALIZER,
                              .busy_since = NAN};
    const struct snapshot *loaded = graph_draft(graph);
    writer->health.deleted_seq = loaded->deletions ? loaded->changed_seq : 0;
    writer->health.failing = store_check_writable(store, &writer->health.error) != STATUS_OK;
    if (writer->health.failing) log_error("%s", writer->health.error.text);
    enum status st = thread_start(&writer->thread, "writer", THREAD_BULK, run, writer, err);
    if (st == STATUS_OK) {
        *out = writer;
    } else {
        free(writer);
    }
    return st;
}

static void raise_flag(struct writer *writer, bool *flag) {
    pthread_mutex_lock(&writer->lock);
    *flag = true;
    pthread_cond_signal(&writer->work);
    pthread_mutex_unlock(&writer->lock);
}

void writer_stop(struct writer *writer) {
    if (writer == NULL) return;
    raise_flag(writer, &writer->stopping);
    pthread_join(writer->thread, NULL);
    free(writer);
}

void writer_collect(struct writer *writer) {
    raise_flag(writer, &writer->collect);
}

void writer_relocate(struct writer *writer, struct relocation *relocation) {
    pthread_mutex_lock(&writer->lock);
    writer->relocation = relocation;
    pthread_cond_signal(&writer->work);
    while (writer->relocation) pthread_cond_wait(&writer->finished, &writer->lock);
    pthread_mutex_unlock(&writer->lock);
}

const struct snapshot *writer_pause(struct writer *writer) {
    pthread_mutex_lock(&writer->moment_lock);
    return graph_acquire(writer->graph);
}

void writer_resume(struct writer *writer) {
    pthread_mutex_unlock(&writer->moment_lock);
}

struct writer_health writer_health(struct writer *writer) {
    pthread_mutex_lock(&writer->lock);
    struct writer_health health = writer->health;
    health.busy_seconds = isnan(writer->busy_since) ? 0 : clock_seconds() - writer->busy_since;
    pthread_mutex_unlock(&writer->lock);
    return health;
}
