#include "daemon/process/lifecycle.h"

#include "connectors/system/clock.h"
#include "connectors/system/process.h"
#include "connectors/system/thread.h"
#include "daemon/process/services.h"
#include "daemon/process/startup.h"
#include "daemon/process/supervisor.h"
#include "daemon/services/status/service.h"
#include "daemon/services/status/settings.h"
#include "state/store.h"
#include "version.h"

static const int watched_signals[] = {SIGTERM, SIGINT, SIGHUP};

struct daemon {
    struct config_sources sources;
    const struct config *config;
    uv_loop_t loop;
    uv_signal_t signals[COUNT_OF(watched_signals)];
    atomic_bool must_stop;
    bool must_reload;
    struct supervisor supervisor;
    struct app *app;
    struct status_service server;
    /* From a reload, for the loop to apply. */
    struct guard new_guard;
    struct http_limits new_limits;
};

/* A long step, done on another thread while the loop goes on turning. */
struct off_loop_work {
    uv_work_t work;
    struct daemon *daemon;
    enum status (*run)(struct daemon *daemon, struct error *err);
    struct error *err;
    enum status status;
    bool is_done;
};

static void run_step(uv_work_t *work) {
    struct off_loop_work *step = work->data;
    thread_set_class(THREAD_BULK);
    step->status = step->run(step->daemon, step->err);
}

static void end_step(uv_work_t *work, int result) {
    (void)result;
    ((struct off_loop_work *)work->data)->is_done = true;
}

static enum status off_loop(struct daemon *daemon,
                            enum status (*run)(struct daemon *daemon, struct error *err),
                            struct error *err) {
    struct off_loop_work step = {.work.data = &step, .daemon = daemon, .run = run, .err = err};
    uv_queue_work(&daemon->loop, &step.work, run_step, end_step);
    while (!step.is_done) uv_run(&daemon->loop, UV_RUN_ONCE);
    return step.status;
}

enum status lifecycle_load_config(struct config_sources sources, struct config **out,
                                  struct error *err) {
    const struct config_table **tables = mem_zeroed(service_count + 1, sizeof *tables);
    for (size_t i = 0, count = 0; i < service_count; i++) {
        if (services[i]->config) tables[count++] = services[i]->config;
    }
    struct config *config = NULL;
    enum status st = config_load(tables, sources, &config, err);
    free(tables);
    for (size_t i = 0; st == STATUS_OK && i < service_count; i++) {
        if (services[i]->check) st = services[i]->check(config, err);
    }
    if (st == STATUS_OK) {
        *out = config;
    } else {
        config_destroy(config);
    }
    return st;
}

static void warn_of_restart(const struct config *running, const struct config *wanted,
                            const struct config_table *table) {
    for (const struct config_key *key = table->keys; key->name; key++) {
        if (key->reloadable || config_same(running, wanted, table, key)) continue;
        log_warning("%s%s has changed, which takes a restart", key->name,
                    key->type == CONFIG_PREFIX ? "*" : "");
    }
}

static enum status reload_services(struct daemon *daemon, struct error *err) {
    struct config *config = NULL;
    TRY(lifecycle_load_config(daemon->sources, &config, err));
    const struct server_settings *settings = config_values(config, &server_config);
    /* The listeners stay as they are, so it is they that decide whether a token is needed. */
    bool is_public = http_server_is_public(daemon->server.http);
    enum status st = guard_load(&settings->http, is_public, &daemon->new_guard, err);
    if (st == STATUS_OK) {
        daemon->new_limits = settings->http.limits;
        log_set_level(settings->log_level);
        for (const struct service *const *service = services; *service; service++) {
            if ((*service)->config) warn_of_restart(daemon->config, config, (*service)->config);
            if ((*service)->reload) (*service)->reload(daemon->app, config);
        }
    }
    config_destroy(config);
    return st;
}

static void reload(struct daemon *daemon) {
    struct error err;
    daemon->must_reload = false;
    supervisor_reloading();
    bool has_failed = off_loop(daemon, reload_services, &err) != STATUS_OK;
    daemon->server.has_reload_failed = has_failed;
    if (has_failed) {
        log_error("keeping the old settings: %s", err.text);
    } else {
        http_server_reload(daemon->server.http, &daemon->new_guard, daemon->new_limits);
        log_info("reloaded the settings");
    }
    supervisor_reloaded(has_failed ? err.text : NULL);
}

static enum status open_app(struct daemon *daemon, struct error *err) {
    TRY(app_open(daemon->config, &daemon->app, err));
    daemon->app->status = &daemon->server;
    return STATUS_OK;
}

static enum status start_app(struct daemon *daemon, struct error *err) {
    struct control control = {.cancel = &daemon->must_stop, .threads = daemon->app->threads};
    return app_start(daemon->app, &control, err);
}

static enum status close_app(struct daemon *daemon, struct error *err) {
    (void)err;
    app_close(daemon->app);
    return STATUS_OK;
}

/* Each service's table of routes, then NULL. */
static const struct route **list_routes(void) {
    const struct route **tables = mem_zeroed(service_count + 1, sizeof *tables);
    for (size_t i = 0, count = 0; i < service_count; i++) {
        if (services[i]->routes) tables[count++] = services[i]->routes;
    }
    return tables;
}

/* The store's lock comes before the socket, so a second daemon cannot disturb the first's. */
static enum status serve(struct daemon *daemon, struct error *err) {
    const struct server_settings *settings = config_values(daemon->config, &server_config);
    double began_at = clock_seconds();
    log_set_level(settings->log_level);
    supervisor_starting(&daemon->supervisor);
    TRY(off_loop(daemon, open_app, err));
    const struct route **routes = list_routes();
    struct http_server_spec spec = {.settings = &settings->http,
                                    .routes = routes,
                                    .graph = daemon->app->graph,
                                    .threads = daemon->app->threads,
                                    .app = daemon->app,
                                    .store_id = store_id(daemon->app->store)};
    enum status st = http_server_open(&daemon->loop, spec, &daemon->server.http, err);
    free(routes);
    if (st != STATUS_OK) return st;
    st = off_loop(daemon, start_app, err);
    if (st != STATUS_OK) return st == STATUS_CANCELLED ? STATUS_OK : st;

    http_server_serve(daemon->server.http);
    log_info("cairnd " CAIRN_VERSION " is ready, after %.2f s", clock_seconds() - began_at);
    supervisor_ready(&daemon->supervisor, daemon->app);
    while (!daemon->must_stop) {
        if (daemon->must_reload) {
            reload(daemon);
        } else {
            uv_run(&daemon->loop, UV_RUN_ONCE);
        }
    }
    return STATUS_OK;
}

static void on_signal(uv_signal_t *handle, int number) {
    struct daemon *daemon = handle->data;
    if (number == SIGHUP) {
        daemon->must_reload = true;
    } else if (!atomic_exchange(&daemon->must_stop, true)) {
        log_info("stopping on SIG%s", sigabbrev_np(number));
    }
}

static enum status open_loop(struct daemon *daemon, struct error *err) {
    /* Steps run one at a time, so three of libuv's four threads would only idle. */
    setenv("UV_THREADPOOL_SIZE", "1", 1);
    int result = uv_loop_init(&daemon->loop);
    if (result < 0) return error_set(err, STATUS_IO, "no event loop: %s", uv_strerror(result));
    for (size_t i = 0; i < COUNT_OF(watched_signals); i++) {
        uv_signal_init(&daemon->loop, &daemon->signals[i]);
        daemon->signals[i].data = daemon;
        uv_signal_start(&daemon->signals[i], on_signal, watched_signals[i]);
    }
    supervisor_init(&daemon->supervisor, &daemon->loop);
    thread_set_class(THREAD_PROMPT);
    return STATUS_OK;
}

static void close_handle(uv_handle_t *handle, void *context) {
    (void)context;
    if (!uv_is_closing(handle)) uv_close(handle, NULL);
}

static void close_loop(struct daemon *daemon) {
    uv_walk(&daemon->loop, close_handle, NULL);
    /* A repeated signal must not turn a clean exit into a kill. */
    for (size_t i = 0; i < COUNT_OF(watched_signals); i++) signal(watched_signals[i], SIG_IGN);
    uv_run(&daemon->loop, UV_RUN_DEFAULT);
    uv_loop_close(&daemon->loop);
}

enum status lifecycle_run(struct config_sources sources, const struct config *config,
                          struct error *err) {
    /* A closed peer and a file size limit are errors for the code that writes to report. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    process_raise_descriptor_limit();
    struct daemon daemon = {
        .sources = sources, .config = config, .server.started_at = (double)clock_wall_ms() / 1e3};
    TRY(open_loop(&daemon, err));
    enum status st = serve(&daemon, err);
    supervisor_stopping(&daemon.supervisor);
    http_server_close(daemon.server.http);
    off_loop(&daemon, close_app, err);
    close_loop(&daemon);
    return st;
}
