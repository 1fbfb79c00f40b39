/* The scheduler's settings: the memory limit, and the jobs that are turned off. */
#include "daemon/app/service.h"

#include "connectors/system/cgroup.h"
#include "connectors/system/footprint.h"
#include "daemon/app/app.h"
#include "daemon/jobs/jobs.h"

struct job_settings {
    uint64_t memory_limit;
    struct config_list off;
};

static const struct config_key keys[] = {
    {.name = "jobs.memory_limit",
     .type = CONFIG_BYTES,
     .offset = offsetof(struct job_settings, memory_limit),
     .fallback = "0",
     .min = 0,
     .max = 0x1p50,
     .reloadable = true,
     .help = "Jobs and analyses that would take the daemon past this, or past its cgroup's limit, "
             "are skipped; 0 for the cgroup's alone"},
    {.name = "jobs.off",
     .type = CONFIG_LIST,
     .offset = offsetof(struct job_settings, off),
     .reloadable = true,
     .help = "Background jobs that do not run, such as communities or landmarks"},
    {0},
};

/* All but the fold, without which the journal would grow for ever, and the Kafka output, which has
 * its own setting. */
static const char *const optional_jobs[] = {"rank",    "trust", "trending",    "landmarks",
                                            "leaders", "blend", "communities", "tidy"};

static enum status check(const void *values, struct error *err) {
    struct config_list off = ((const struct job_settings *)values)->off;
    for (size_t i = 0; i < off.count; i++) {
        bool known = false;
        for (size_t j = 0; j < COUNT_OF(optional_jobs); j++) {
            known |= strcmp(off.items[i], optional_jobs[j]) == 0;
        }
        if (known) continue;
        return error_set(err, STATUS_INVALID,
                         "jobs.off takes rank, trust, trending, landmarks, leaders, blend, "
                         "communities and tidy, not %s",
                         text_quote(text_of(off.items[i])).string);
    }
    return STATUS_OK;
}

static const struct config_table job_config = {keys, sizeof(struct job_settings), check};

static void configure(struct app *app, const struct config *config) {
    const struct job_settings *settings = config_values(config, &job_config);
    uint64_t limit = cgroup_limits_read("").memory_bytes;
    if (settings->memory_limit && (limit == 0 || settings->memory_limit < limit)) {
        limit = settings->memory_limit;
    }
    memory_budget_set_limit(jobs_memory(app->jobs), limit);
    jobs_turn_off(app->jobs, settings->off.items, settings->off.count);
}

/* Not in open(), since other services may add their jobs after that. */
static enum status start(struct app *app, struct error *err) {
    (void)err;
    configure(app, app->config);
    return STATUS_OK;
}

static void put_status(struct app *app, const struct snapshot *snapshot, struct json_writer *json) {
    (void)snapshot;
    uint64_t limit = memory_budget_limit(jobs_memory(app->jobs));
    json_open_object(json, "memory");
    json_put_uint(json, "used_bytes", footprint_bytes());
    if (limit) {
        json_put_uint(json, "limit_bytes", limit);
    } else {
        json_put_null(json, "limit_bytes");
    }
    json_close_object(json);
}

static void put_metrics(struct app *app, const struct snapshot *snapshot, struct metrics *metrics) {
    (void)snapshot;
    metrics_gauge(metrics, "cairn_memory_limit_bytes",
                  "The limit under which jobs and analyses must fit; 0 for none.",
                  (double)memory_budget_limit(jobs_memory(app->jobs)));
}

const struct service jobs_service = {
    .config = &job_config,
    .start = start,
    .reload = configure,
    .put_status = put_status,
    .put_metrics = put_metrics,
};
