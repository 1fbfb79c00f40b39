#include "daemon/kafka/reader.h"

#include "connectors/system/clock.h"
#include "connectors/system/thread.h"
#include "daemon/kafka/pipeline.h"
#include "daemon/kafka/progress.h"

/* Between assignments that end at once, so that a lasting fault does not spin. */
static const double retry_seconds = 0.5;

struct reader {
    struct stream_service *stream;
    pthread_t thread;
    bool *vanished; /* By topic: seen missing, and not verified since. */
};

enum status reader_store_ledger(struct stream_service *stream, struct ledger *ledger,
                                struct error *err) {
    struct pending_batch intake = {.ingest = stream->app->ingest};
    enum status st = STATUS_OK;
    if (ledger_save(ledger, &intake) && (st = pending_batch_submit(&intake, err)) == STATUS_OK)
        st = pending_batch_wait(&intake, err);
    pending_batch_free(&intake);
    return st == STATUS_OK ? st : error_context(err, st, "cannot store offsets");
}

static enum status open_consumer(struct stream_service *stream, const struct survey *survey,
                                 const struct gatherer *gatherer, struct kafka_consumer **out,
                                 struct error *err) {
    size_t count = gatherer->source_count;
    struct kafka_offset *offsets = mem_zeroed(count, sizeof *offsets);
    for (size_t i = 0; i < count; i++) {
        const struct source *source = &gatherer->sources[i];
        offsets[i] =
            (struct kafka_offset){source->topic.data, source->partition, source_start(source)};
    }
    enum status st = STATUS_OK;
    if (count) st = kafka_consumer_open(&stream->kafka, stream->group, offsets, count, out, err);
    for (size_t i = 0; i < count; i++) offsets[i].offset = gatherer->sources[i].place->next;
    if (st == STATUS_OK) progress_begin_assignment(stream->progress, survey, offsets, count, *out);
    free(offsets);
    return st;
}

static void await_a_topic(struct progress *progress) {
    progress_advance(progress, NULL, true, false);
    while (!progress_wants_reassignment(progress)) progress_sleep(progress, 3600);
}

static enum status load_ledger(struct stream_service *stream, struct ledger *ledger,
                               struct error *err) {
    ledger_free(ledger);
    *ledger = ledger_create(stream->settings->topics);
    return ledger_load(ledger, stream->app->store, err);
}

static enum status conclude(struct reader *reader, const struct gatherer *gatherer,
                            struct ledger *ledger, struct error *err) {
    if (gatherer->outcome == GATHER_REPLACED) {
        TRY(load_ledger(reader->stream, ledger, err)); /* Without the batch that was dropped. */
        ledger_stop_replaced(ledger, gatherer->replaced_topic, gatherer->problem.text);
        return reader_store_ledger(reader->stream, ledger, err);
    }
    for (size_t i = 0; gatherer->unverified == 0 && i < gatherer->source_count; i++) {
        reader->vanished[gatherer->sources[i].topic_index] = false;
    }
    /* An offset out of range is for the next survey to explain. */
    if (gatherer->outcome != GATHER_FAULT) return STATUS_OK;
    return error_set(err, STATUS_BUSY, "%s", gatherer->problem.text);
}

static enum status read_surveyed(struct reader *reader, const struct survey *survey,
                                 struct ledger *ledger, struct error *err) {
    struct stream_service *stream = reader->stream;
    ledger_reconcile(ledger, survey, stream->settings->start);
    TRY(reader_store_ledger(stream, ledger, err));
    if (ledger->stop) return STATUS_OK;
    for (size_t i = 0; i < survey->topic_count; i++)
        reader->vanished[i] |= survey->topics[i].partition_count == 0;
    struct gatherer *gatherer =
        gatherer_create(ledger, survey, reader->vanished, &stream->feeds->parser);
    struct kafka_consumer *consumer = NULL;
    enum status st = open_consumer(stream, survey, gatherer, &consumer, err);
    if (st == STATUS_OK) {
        if (consumer) {
            pipeline_run(stream, consumer, gatherer, ledger);
        } else {
            await_a_topic(stream->progress);
        }
        progress_end_assignment(stream->progress);
        st = conclude(reader, gatherer, ledger, err);
    }
    kafka_consumer_close(consumer);
    gatherer_destroy(gatherer);
    return st;
}

static enum status run_assignment(struct reader *reader, struct ledger *ledger, struct error *err) {
    struct progress *progress = reader->stream->progress;
    TRY(load_ledger(reader->stream, ledger, err));
    if (ledger->stop) return STATUS_OK;
    const struct survey *survey = NULL;
    /* A failed survey shows in the status by itself. */
    if (progress_survey(progress, progress_control(progress), &survey, err) != STATUS_OK)
        return STATUS_OK;
    enum status st = read_surveyed(reader, survey, ledger, err);
    shared_release(survey);
    return st;
}

static void *run(void *argument) {
    struct reader *reader = argument;
    struct progress *progress = reader->stream->progress;
    struct ledger ledger = {0};
    while (!control_cancelled(progress_control(progress))) {
        double began = clock_seconds();
        struct error err;
        if (run_assignment(reader, &ledger, &err) != STATUS_OK) {
            progress_set_fault(progress, err.text);
        } else if (ledger.stop) {
            progress_set_stop(progress, ledger.stop_reason.text);
            progress_await_resume(progress);
        }
        progress_sleep(progress, began + retry_seconds - clock_seconds());
    }
    ledger_free(&ledger);
    return NULL;
}

enum status reader_start(struct stream_service *stream, struct reader **out, struct error *err) {
    struct reader *reader = mem_zeroed(1, sizeof *reader);
    reader->stream = stream;
    reader->vanished = mem_zeroed(stream->settings->topics.count, sizeof(bool));
    enum status st = thread_start(&reader->thread, "kafka-reader", THREAD_BULK, run, reader, err);
    if (st == STATUS_OK) {
        *out = reader;
        return st;
    }
    free(reader->vanished);
    free(reader);
    return st;
}

void reader_join(struct reader *reader) {
    if (!reader) return;
    pthread_join(reader->thread, NULL);
    free(reader->vanished);
    free(reader);
}
