/* The server with handlers that block, fail and stream on demand, as the real ones cannot. */
#include "daemon/http/server.h"

#include <semaphore.h>
#include <stdio.h>
#include <unistd.h>

#include "daemon/http/address.h"
#include "tests/support/check.h"

enum { SLOW_THREADS = 2, SLOW_QUEUE = 64, PATIENCE_SECONDS = 60 };

static sem_t started, ended;

static enum status handle_quick(struct call *call, struct error *err) {
    (void)err;
    json_put_text(&call->json, NULL, call_segment(call, "word"));
    return STATUS_OK;
}

static enum status handle_until_cancelled(struct call *call, struct error *err) {
    sem_post(&started);
    while (!control_cancelled(&call->control)) usleep(1000);
    sem_post(&ended);
    return control_status(&call->control, err);
}

/* Writes `k` blocks, or goes on for ever, and then fails if asked to. */
static enum status handle_stream(struct call *call, struct error *err) {
    uint32_t blocks = UINT32_MAX;
    bool fail = false;
    TRY(call_u32(call, "k", 0, UINT32_MAX, &blocks, err));
    TRY(call_bool(call, "fail", &fail, err));
    enum status st = STATUS_OK;
    for (uint32_t i = 0; i < blocks && st == STATUS_OK; i++) {
        buffer_printf(call->json.out, "%065536u", i);
        st = call_flush(call, err);
        if (i == 0) sem_post(&started);
    }
    sem_post(&ended);
    return st == STATUS_OK && fail ? error_set(err, STATUS_IO, "as asked") : st;
}

static enum status handle_large(struct call *call, struct error *err) {
    (void)err;
    buffer_printf(call->json.out, "%01000000d", 7);
    return STATUS_OK;
}

static pthread_t loop_thread;

static enum status handle_where(struct call *call, struct error *err) {
    (void)err;
    json_put_string(&call->json, NULL,
                    pthread_equal(pthread_self(), loop_thread) ? "loop" : "lane");
    return STATUS_OK;
}

static const struct route routes[] = {
    {.method = "GET", .path = "/computes", .only_computes = true, .handle = handle_where},
    {.method = "GET", .path = "/may-wait", .handle = handle_where},
    {.method = "GET", .path = "/waits", .handle = handle_until_cancelled},
    {.method = "GET", .path = "/quick/{word}", .handle = handle_quick},
    {.method = "GET", .path = "/open/{word}", .access = ACCESS_OPEN, .handle = handle_quick},
    {.method = "GET", .path = "/large", .handle = handle_large},
    {.method = "GET", .path = "/slow", .lane = LANE_SLOW, .handle = handle_until_cancelled},
    {.method = "GET",
     .path = "/stream",
     .parameters = ROUTE_PARAMETERS("k", "fail"),
     .lane = LANE_STREAM,
     .handle = handle_stream},
    {0},
};

static struct fixture {
    char directory[32];
    struct address address;
    struct graph *graph;
    uv_loop_t loop;
    uv_async_t stop;
    struct http_server *server;
    pthread_t thread;
    struct buffer received;
} fixture;

static void on_stop(uv_async_t *stop) {
    uv_stop(stop->loop);
}

static void *run_loop(void *unused) {
    loop_thread = pthread_self();
    uv_run(&fixture.loop, UV_RUN_DEFAULT);
    http_server_close(fixture.server);
    return unused;
}

static struct http_limits roomy(void) {
    return (struct http_limits){1000, 1 << 26, PATIENCE_SECONDS * 2, PATIENCE_SECONDS * 2,
                                PATIENCE_SECONDS * 2};
}

static void start(struct http_limits limits, bool is_loaded) {
    static const struct route *const tables[] = {routes, NULL};
    fixture = (struct fixture){.directory = "/tmp/cairn-http-XXXXXX", .graph = graph_create(1)};
    sem_init(&started, 0, 0);
    sem_init(&ended, 0, 0);
    char listen[64];
    snprintf(listen, sizeof listen, "unix:%s/api", mkdtemp(fixture.directory));
    struct http_settings settings = {
        {(const char *const[]){listen}, 1}, SOCKET_OWNER, "", "", limits};
    struct error err;
    CHECK_OK(address_parse(listen, &fixture.address, &err));
    uv_loop_init(&fixture.loop);
    uv_async_init(&fixture.loop, &fixture.stop, on_stop);
    struct http_server_spec spec = {.settings = &settings,
                                    .routes = tables,
                                    .graph = fixture.graph,
                                    .threads = 1,
                                    .store_id = "test"};
    CHECK_OK(http_server_open(&fixture.loop, spec, &fixture.server, &err));
    if (is_loaded) http_server_serve(fixture.server);
    pthread_create(&fixture.thread, NULL, run_loop, NULL);
}

static void stop(void) {
    uv_async_send(&fixture.stop);
    pthread_join(fixture.thread, NULL);
    uv_close((uv_handle_t *)&fixture.stop, NULL);
    uv_run(&fixture.loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(&fixture.loop), 0);
    assert_int_equal(rmdir(fixture.directory), 0);
    graph_destroy(fixture.graph);
    buffer_free(&fixture.received);
}

static void await(sem_t *event) {
    struct timespec deadline = {.tv_sec = time(NULL) + PATIENCE_SECONDS};
    CHECK(TEMP_FAILURE_RETRY(sem_timedwait(event, &deadline)) == 0,
          "the handler did not get that far");
}

static int send_request(const char *method_and_target) {
    int client = socket(AF_UNIX, SOCK_STREAM, 0);
    struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    setsockopt(client, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    CHECK(connect(client, &fixture.address.any, fixture.address.length) == 0, "no connection");
    dprintf(client, "%s HTTP/1.1\r\nConnection: close\r\n\r\n", method_and_target);
    return client;
}

/* Everything up to the end of the connection. */
static const char *receive(int client) {
    struct buffer *received = &fixture.received;
    received->length = 0;
    ssize_t length;
    while ((length = TEMP_FAILURE_RETRY(read(client, buffer_reserve(received, BUFSIZ), BUFSIZ))) >
           0) {
        received->length += (size_t)length;
    }
    CHECK(length == 0 || errno == ECONNRESET, "the connection was left open: errno %d", errno);
    close(client);
    return buffer_string(received);
}

static void expect(const char *method_and_target, const char *part) {
    const char *reply = receive(send_request(method_and_target));
    CHECK(strstr(reply, part), "%s: %.300s", method_and_target, reply);
}

static void await_metric(const char *sample) {
    bool found = false;
    for (int tries = 0; !found; tries++) {
        CHECK(tries < PATIENCE_SECONDS * 1000, "never saw %s", sample);
        struct buffer out = {0};
        http_server_put_metrics(fixture.server, &(struct metrics){.out = &out});
        found = strstr(buffer_string(&out), sample);
        buffer_free(&out);
        usleep(1000);
    }
}

TEST(only_open_routes_answer_while_the_store_loads) {
    start(roomy(), false);
    expect("GET /open/a", "200 OK");
    expect("GET /quick/a", "\"not_ready\"");
    stop();
}

TEST(a_client_that_leaves_cancels_its_handler) {
    start(roomy(), true);
    int client = send_request("GET /slow");
    await(&started);
    close(client);
    await(&ended);
    await_metric("route=\"/slow\",code=\"499\"} 1\n");
    await_metric("cairn_http_connections 0\n");
    stop();
}

TEST(a_full_lane_refuses_and_holds_up_no_other) {
    start(roomy(), true);
    int clients[SLOW_THREADS + SLOW_QUEUE];
    for (size_t i = 0; i < COUNT_OF(clients); i++) {
        clients[i] = send_request("GET /slow");
        if (i < SLOW_THREADS) await(&started);
    }
    await_metric("{lane=\"slow\",state=\"queued\"} 64\n");
    expect("GET /slow", "\"overloaded\"");
    expect("GET /quick/a%2Fb+c", "\r\n\r\n\"a/b+c\"\n");
    close(clients[COUNT_OF(clients) - 1]);
    await_metric("{lane=\"slow\",state=\"queued\"} 63\n");
    stop();
    for (size_t i = 0; i + 1 < COUNT_OF(clients); i++) {
        CHECK(strstr(receive(clients[i]), "503 Service"), "client %zu at shutdown", i);
    }
    buffer_free(&fixture.received);
}

TEST(the_event_loop_runs_short_queries_until_they_overlap) {
    start(roomy(), true);
    expect("GET /computes", "\"lane\"");
    time_t deadline = time(NULL) + PATIENCE_SECONDS;
    do {
        CHECK(time(NULL) < deadline, "no query ran on the event loop");
        usleep(1000);
        expect("GET /may-wait", "\"lane\"");
        usleep(1000);
    } while (!strstr(receive(send_request("GET /computes")), "\"loop\""));

    int client = send_request("GET /waits");
    await(&started);
    expect("GET /computes", "\"lane\"");
    stop();
    close(client);
}

TEST(a_stream_is_marked_whole_only_if_it_is) {
    start(roomy(), true);
    expect("GET /stream?k=20", "00019\r\n0\r\n\r\n");
    expect("GET /stream?k=0&fail=true", "500 Internal");
    const char *reply = receive(send_request("GET /stream?k=2&fail=true"));
    CHECK(strstr(reply, "200 OK") && !strstr(reply, "\r\n0\r\n"), "%.200s", reply);
    reply = receive(send_request("HEAD /stream"));
    CHECK(strstr(reply, "200 OK") && strlen(strstr(reply, "\r\n\r\n")) == 4, "%.200s", reply);
    stop();
}

TEST(a_stream_waits_for_its_client_until_either_side_ends) {
    start(roomy(), true);
    int leaving = send_request("GET /stream");
    int staying = send_request("GET /stream");
    await(&started);
    await(&started);
    close(leaving);
    await(&ended);
    assert_int_equal(sem_trywait(&ended), -1);
    stop();
    await(&ended);
    close(staying);
}

TEST(clients_that_stop_reading_are_dropped) {
    struct http_limits limits = roomy();
    limits.send_timeout_seconds = 0.05;
    start(limits, true);
    int streamed = send_request("GET /stream");
    int whole = send_request("GET /large");
    await(&ended);
    await_metric("route=\"/large\",code=\"200\"} 1\n");
    await_metric("cairn_http_connections 0\n");
    assert_in_range(strlen(receive(streamed)), 1, 999999);
    assert_in_range(strlen(receive(whole)), 1, 999999);
    stop();
}

TEST(unread_replies_hold_no_thread_and_bounded_memory) {
    struct http_limits limits = roomy();
    limits.body_memory_bytes = 6000000;
    start(limits, true);
    int clients[8];
    for (size_t i = 0; i < COUNT_OF(clients); i++) clients[i] = send_request("GET /large");
    await_metric("route=\"/large\",code=\"200\"} 8\n");
    await_metric("cairn_http_connections 6\n");
    expect("GET /quick/a", "200 OK");
    size_t whole = 0;
    for (size_t i = 0; i < COUNT_OF(clients); i++) whole += strlen(receive(clients[i])) > 1000000;
    assert_int_equal(whole, 6);
    await_metric("{of=\"replies\"} 0\n");
    stop();
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_open_routes_answer_while_the_store_loads),
        cmocka_unit_test(a_client_that_leaves_cancels_its_handler),
        cmocka_unit_test(a_full_lane_refuses_and_holds_up_no_other),
        cmocka_unit_test(the_event_loop_runs_short_queries_until_they_overlap),
        cmocka_unit_test(a_stream_is_marked_whole_only_if_it_is),
        cmocka_unit_test(a_stream_waits_for_its_client_until_either_side_ends),
        cmocka_unit_test(clients_that_stop_reading_are_dropped),
        cmocka_unit_test(unread_replies_hold_no_thread_and_bounded_memory),
    };
    signal(SIGPIPE, SIG_IGN);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
