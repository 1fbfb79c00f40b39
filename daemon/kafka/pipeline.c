#include "daemon/kafka/pipeline.h"

#include "daemon/kafka/progress.h"

static const double retry_seconds = 1;

/* A batch this small is topped up after the wait for the writer, which is then idle only briefly.
 */
enum { SMALL_BATCH_RECORDS = 4096 };

struct stage {
    struct pending_batch intake;
    int64_t *offsets; /* By source, after this batch. */
    bool verified;
    bool full;
};

struct pipeline {
    struct progress *progress;
    struct kafka_consumer *consumer;
    struct gatherer *gatherer;
    struct ledger *ledger;
    struct stage stages[2];
    struct stage *filling;
    struct stage *writing; /* NULL while the writer has nothing of ours. */
};

/* Tries the same batch until it is durable, since nothing after it may be written first. */
static bool finish_writing(struct pipeline *pipeline) {
    struct stage *stage = pipeline->writing;
    if (!stage) return true;
    pipeline->writing = NULL;
    struct error err;
    while (pending_batch_wait(&stage->intake, &err) != STATUS_OK) {
        error_prefix(&err, "cannot store events");
        progress_set_fault(pipeline->progress, err.text);
        progress_sleep(pipeline->progress, retry_seconds);
        if (progress_wants_reassignment(pipeline->progress)) return false;
        if (pending_batch_submit(&stage->intake, &err) != STATUS_OK) return false;
    }
    progress_advance(pipeline->progress, stage->offsets, stage->verified, stage->full);
    return true;
}

static void describe(struct pipeline *pipeline, struct stage *stage) {
    struct gatherer *gatherer = pipeline->gatherer;
    for (size_t i = 0; i < gatherer->source_count; i++)
        stage->offsets[i] = gatherer->sources[i].place->next;
    stage->verified = gatherer->unverified == 0;
    stage->full = gatherer_is_full(gatherer);
    pending_batch_take_losses(&stage->intake, gatherer->parser);
    if (gatherer->split_events == 0) return;
    progress_warn_split(pipeline->progress, gatherer->split_warning.text, gatherer->split_events);
    gatherer->split_events = 0;
}

static bool start_writing(struct pipeline *pipeline) {
    struct stage *stage = pipeline->filling;
    describe(pipeline, stage);
    if (!ledger_save(pipeline->ledger, &stage->intake)) {
        progress_advance(pipeline->progress, stage->offsets, stage->verified, false);
        return true;
    }
    struct error err;
    if (pending_batch_submit(&stage->intake, &err) != STATUS_OK) return false;
    pipeline->writing = stage;
    pipeline->filling = &pipeline->stages[stage == pipeline->stages];
    gatherer_begin(pipeline->gatherer, &pipeline->filling->intake);
    return true;
}

static bool step(struct pipeline *pipeline) {
    struct gatherer *gatherer = pipeline->gatherer;
    bool was_writing = pipeline->writing != NULL;
    kafka_consumer_read(pipeline->consumer, !was_writing, gatherer_visit, gatherer);
    if (!finish_writing(pipeline)) return false;
    if (was_writing && gatherer->outcome == GATHER_GO_ON &&
        gatherer->records < SMALL_BATCH_RECORDS) {
        kafka_consumer_read(pipeline->consumer, false, gatherer_visit, gatherer);
    }
    /* In these cases the batch may be from another log. If it is not, it will be read again. */
    if (gatherer->outcome == GATHER_REPLACED ||
        kafka_consumer_was_interrupted(pipeline->consumer) ||
        progress_wants_reassignment(pipeline->progress)) {
        return false;
    }
    return start_writing(pipeline) && gatherer->outcome == GATHER_GO_ON;
}

void pipeline_run(struct stream_service *stream, struct kafka_consumer *consumer,
                  struct gatherer *gatherer, struct ledger *ledger) {
    struct pipeline pipeline = {
        .progress = stream->progress, .consumer = consumer, .gatherer = gatherer, .ledger = ledger};
    for (size_t i = 0; i < COUNT_OF(pipeline.stages); i++) {
        pipeline.stages[i] =
            (struct stage){.intake = {.ingest = stream->app->ingest,
                                      .control = progress_control(stream->progress)},
                           .offsets = mem_zeroed(gatherer->source_count, sizeof(int64_t))};
    }
    pipeline.filling = pipeline.stages;
    gatherer_begin(gatherer, &pipeline.filling->intake);
    bool going = start_writing(&pipeline) && !progress_wants_reassignment(pipeline.progress);
    while (going) going = step(&pipeline);
    finish_writing(&pipeline);
    gatherer->intake = NULL;
    for (size_t i = 0; i < COUNT_OF(pipeline.stages); i++) {
        pending_batch_free(&pipeline.stages[i].intake);
        free(pipeline.stages[i].offsets);
    }
}
