/* What a route's handler sees of a request, and how it replies. A handler is plain blocking code on
 * a worker thread. It writes a JSON value and returns STATUS_OK, or returns a failure, which
 * replaces anything written: INVALID is 400, NOT_FOUND 404, TOO_LARGE 413, BUSY, CANCELLED and
 * NO_MEMORY 503, and the rest 500. */
#pragma once

#include "connectors/formats/api_limits.h"
#include "core/base/control.h"
#include "core/base/json_writer.h"
#include "core/graph/snapshot.h"
#include "core/graph/top_list.h"

struct app;
struct call;

/* Each lane has its own threads and bounded queue, so that no kind of request holds up another. */
enum lane {
    LANE_QUICK,  /* Bounded work, of milliseconds. */
    LANE_SLOW,   /* Work that grows with the graph. It must watch `control`. */
    LANE_INGEST, /* Parses a body, then waits for the disk. */
    LANE_WAIT,   /* Only waits. */
    LANE_STREAM, /* Sends a long reply at the client's pace. */
    LANE_COUNT,
};

enum access {
    ACCESS_READ,  /* Either token. */
    ACCESS_WRITE, /* The main token only. */
    ACCESS_OPEN,  /* Anyone. */
    ACCESS_PAGE,  /* Needs no token, but a port without one still refuses rebound host names. */
};

/* Such a route runs on the event loop with no snapshot, even while the store loads. */
static inline bool access_needs_no_token(enum access access) {
    return access == ACCESS_OPEN || access == ACCESS_PAGE;
}

struct route {
    const char *method;
    const char *path;              /* With a {name} for each variable segment. */
    const char *const *parameters; /* Ends with NULL. Any other query parameter is refused. */
    enum access access;
    enum lane lane;
    /* Optional, in place of `lane`. It runs on the event loop, with no snapshot, and may only look
     * at parameters. */
    enum lane (*choose_lane)(const struct call *call);
    /* The handler waits for nothing. In the quick lane it may then run on the event loop, while
     * requests come one at a time. */
    bool only_computes;
    size_t max_body_bytes;
    enum status (*handle)(struct call *call, struct error *err);
};

#define ROUTE_PARAMETERS(...) ((const char *const[]){__VA_ARGS__, NULL})

struct call {
    struct app *app;
    /* The latest when the handler starts; NULL in the ingest and wait lanes. */
    const struct snapshot *snapshot;
    struct control control; /* Cancelled when the client leaves or the daemon stops. */
    struct text body;
    struct json_writer json;  /* The reply. Other formats write to json.out directly. */
    const char *content_type; /* application/json unless the handler changes it. */
    const char *error_code;   /* Set to be more exact than the status, as in "unknown_account". */
    unsigned http_status;     /* Of a success that is not streamed: 200 unless changed. */
    const char *headers;      /* More header lines for such a success, each ending in CRLF. */
    struct exchange *exchange;
};

/* A percent-decoded path segment, by its name in the route. The client may have written it as "-"
 * and given the value as a query parameter of that name. */
struct text call_segment(const struct call *call, const char *name);

/* The parameter's value number `index`, for those that repeat; false when there is none. */
bool call_parameter(const struct call *call, const char *name, size_t index, struct text *out);

/* These leave *out as it is when the parameter is absent, and refuse one that is repeated. */
enum status call_text(const struct call *call, const char *name, struct text *out,
                      struct error *err);
enum status call_u32(const struct call *call, const char *name, uint32_t min, uint32_t max,
                     uint32_t *out, struct error *err);
enum status call_bool(const struct call *call, const char *name, bool *out, struct error *err);
/* The index into `choices`, which ends with NULL. */
enum status call_choice(const struct call *call, const char *name, const char *const *choices,
                        unsigned *out, struct error *err);

/* API_DEFAULT_K when absent. */
enum status call_k(const struct call *call, uint32_t *out, struct error *err);

/* The active account named by the {id} segment. */
enum status call_account(struct call *call, node_id *out, struct error *err);

/* Sends what has been written once there is enough of it, and blocks while the client is slow. The
 * first send commits to 200; a later failure cuts the connection, so that the client cannot take a
 * part for the whole. Returns STATUS_CANCELLED when the client has gone. */
enum status call_flush(struct call *call, struct error *err);
