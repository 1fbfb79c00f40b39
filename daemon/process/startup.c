#include "daemon/process/startup.h"

#include <inttypes.h>
#include <unistd.h>

#include "connectors/system/clock.h"
#include "connectors/system/log.h"
#include "connectors/system/thread.h"
#include "daemon/jobs/jobs.h"
#include "daemon/process/reclaim_ids.h"
#include "daemon/process/services.h"
#include "daemon/services/images/service.h"
#include "daemon/writer/writer_control.h"

/* Graph kernels wait on memory, and gain little from more. */
enum { DEFAULT_MAX_THREADS = 8 };

static void on_published(void *context, uint64_t seq) {
    jobs_notify(((struct app *)context)->jobs, seq);
}

static void on_released(void *context) {
    writer_collect(((struct app *)context)->writer);
}

enum status app_open(const struct config *config, struct app **out, struct error *err) {
    const struct store_settings *settings = config_values(config, &store_config);
    uint64_t hash_seed = 0;
    if (getentropy(&hash_seed, sizeof hash_seed) != 0) {
        return error_set(err, STATUS_IO, "the system gives no random numbers");
    }
    struct store *store = NULL;
    TRY(store_open(settings->store_path, &store, err));
    struct app *app = *out = mem_zeroed(1, sizeof *app);
    app->config = config;
    app->services = services;
    app->threads =
        settings->threads ? settings->threads : MIN(thread_processor_count(), DEFAULT_MAX_THREADS);
    app->store = store;
    app->graph = graph_create(hash_seed);
    app->jobs = jobs_create(app->graph, app->threads, on_released, app);
    return STATUS_OK;
}

static enum status load_graph(struct app *app, const struct control *control, struct error *err) {
    const struct store_settings *settings = config_values(app->config, &store_config);
    uint64_t lost = 0;
    TRY(store_load(app->store, app->graph, &(struct control){control->cancel, app->threads}, &lost,
                   err));
    if (lost == 0) return STATUS_OK;
    if (!settings->accept_loss) {
        return error_set(err, STATUS_CORRUPT,
                         "the store %s is damaged: the last %" PRIu64 " acknowledged events are "
                         "missing from its log; restore a backup, or start once with --set "
                         "store.accept_loss=true (events from Kafka are then read again)",
                         settings->store_path, lost);
    }
    log_warning("going on without the last %" PRIu64 " acknowledged events", lost);
    return store_accept_loss(app->store, err);
}

static enum status open_services(struct app *app, double began, struct error *err) {
    const struct snapshot *loaded = graph_acquire(app->graph);
    enum status st = STATUS_OK;
    for (size_t i = 0; st == STATUS_OK && services[i]; i++) {
        if (services[i]->open) st = services[i]->open(app, loaded, err);
    }
    if (st == STATUS_OK) {
        log_info("loaded %" PRIu32 " accounts and %" PRIu64 " follows at seq %" PRIu64 " in %.2f s",
                 loaded->account_count, loaded->follow_count, loaded->seq, clock_seconds() - began);
    }
    jobs_notify(app->jobs, loaded->seq);
    snapshot_release(loaded);
    return st;
}

enum status app_start(struct app *app, const struct control *control, struct error *err) {
    double began = clock_seconds();
    TRY(load_graph(app, control, err));
    bool from_image = false;
    TRY(images_adopt_results(app, &from_image, err));
    /* Reclaiming would discard the ranks and landmarks that came with the image. */
    if (!from_image) TRY(reclaim_ids_if_worthwhile(app, control, err));
    TRY(open_services(app, began, err));
    TRY(writer_start(app->store, app->graph, config_values(app->config, &store_config),
                     on_published, app, &app->writer, err));
    for (size_t i = 0; services[i]; i++) {
        if (services[i]->start) TRY(services[i]->start(app, err));
    }
    return jobs_start(app->jobs, err);
}

bool app_is_stuck(struct app *app, double seconds) {
    return writer_health(app->writer).busy_seconds > seconds;
}

void app_close(struct app *app) {
    if (app == NULL) return;
    for (size_t i = 0; services[i]; i++) {
        if (services[i]->stop) services[i]->stop(app);
    }
    jobs_stop(app->jobs);
    writer_stop(app->writer);
    for (size_t i = 0; services[i]; i++) {
        if (services[i]->close) services[i]->close(app);
    }
    jobs_destroy(app->jobs);
    store_close(app->store);
    graph_destroy(app->graph);
    free(app);
}
