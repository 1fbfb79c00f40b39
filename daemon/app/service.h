/* A service is one subject of the daemon, with its settings, routes, jobs and share of the status.
 * Every member may be NULL. Its state hangs from its own pointer in struct app. */
#pragma once

#include "connectors/config/config.h"
#include "core/base/metrics.h"
#include "daemon/http/call.h"

struct service {
    const struct config_table *config;
    /* For rules that join its settings to those of another table. */
    enum status (*check)(const struct config *config, struct error *err);
    const struct route *routes; /* Ends with a row of zeros. */

    /* The life cycle, on one thread. Each step is done for every service before the next begins. */

    /* The graph is loaded: read stored results and add jobs. Other services may not be open yet. */
    enum status (*open)(struct app *app, const struct snapshot *loaded, struct error *err);
    /* Everything is open and the writer runs: start threads of its own. */
    enum status (*start)(struct app *app, struct error *err);
    /* End those threads. The writer still runs. Called even if start() failed or never ran. */
    void (*stop)(struct app *app);
    /* No request, job or writer runs any more. Called even if open() failed or never ran. */
    void (*close)(struct app *app);

    /* From any thread, between start() and stop(). */

    /* Copies the reloadable settings out of a checked configuration that lasts only for the call.
     */
    void (*reload)(struct app *app, const struct config *config);
    /* For a source: blocks until all that its stream held at the time of the call is applied. */
    enum status (*catch_up)(struct app *app, const struct control *control, struct error *err);
    /* Add members to the open object of GET /v1/status. */
    void (*put_status)(struct app *app, const struct snapshot *snapshot, struct json_writer *json);
    void (*put_metrics)(struct app *app, const struct snapshot *snapshot, struct metrics *metrics);

    /* Add members to an account object, and to a row of the topic export. A reply pins each
     * service's result once, so that all its rows show the same one. pin() returns a `struct
     * shared` reference or NULL, and that is what the other two get. */
    const void *(*pin)(struct app *app);
    void (*put_account)(const void *pinned, const struct snapshot *snapshot, node_id node,
                        struct json_writer *json);
    void (*put_topic)(const void *pinned, topic_id topic, struct json_writer *json);
};
