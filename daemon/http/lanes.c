#include "daemon/http/lanes.h"

#include "connectors/system/thread.h"

static const struct lane_spec {
    const char *name;
    const char *thread_name;
    enum thread_class kind;
    unsigned threads;       /* The most threads is the larger of this */
    unsigned per_processor; /* and this many for each processor. */
    unsigned queue;
} specs[LANE_COUNT] = {
    [LANE_QUICK] = {"quick", "http-quick", THREAD_PROMPT, 4, 2, 4096},
    /* One slow query may use every processor, so more threads would only add to memory. */
    [LANE_SLOW] = {"slow", "http-slow", THREAD_BULK, 2, 0, 64},
    /* These mostly wait for the disk, and all that wait together share one write. */
    [LANE_INGEST] = {"ingest", "http-ingest", THREAD_BULK, 32, 1, 4096},
    [LANE_WAIT] = {"wait", "http-wait", THREAD_BULK, 64, 0, 256},
    [LANE_STREAM] = {"stream", "http-stream", THREAD_BULK, 8, 0, 16},
};

struct exchange_queue {
    struct exchange *first;
    struct exchange **end;
    unsigned length;
};

struct lane_pool {
    const struct lane_spec *spec;
    struct lanes *lanes;
    pthread_cond_t has_work;
    struct exchange_queue waiting;
    unsigned running;
    pthread_t *threads; /* These three belong to the event loop. */
    unsigned thread_count;
    unsigned max_threads;
};

struct lanes {
    uv_async_t has_done;
    void (*on_done)(struct exchange *exchange);
    pthread_mutex_t lock; /* Guards is_closing, done, and each pool's waiting and running. */
    bool is_closing;
    struct exchange_queue done;
    struct lane_pool pools[LANE_COUNT];
};

static void queue_clear(struct exchange_queue *queue) {
    *queue = (struct exchange_queue){.end = &queue->first};
}

static void queue_push(struct exchange_queue *queue, struct exchange *exchange) {
    exchange->next = NULL;
    *queue->end = exchange;
    queue->end = &exchange->next;
    queue->length++;
}

static struct exchange *queue_unlink(struct exchange_queue *queue, struct exchange **link) {
    struct exchange *exchange = *link;
    *link = exchange->next;
    if (*link == NULL) queue->end = link;
    queue->length--;
    return exchange;
}

static void *work(void *argument) {
    struct lane_pool *pool = argument;
    struct lanes *lanes = pool->lanes;
    pthread_mutex_lock(&lanes->lock);
    while (!lanes->is_closing) {
        if (pool->waiting.first == NULL) {
            pthread_cond_wait(&pool->has_work, &lanes->lock);
            continue;
        }
        struct exchange *exchange = queue_unlink(&pool->waiting, &pool->waiting.first);
        pool->running++;
        pthread_mutex_unlock(&lanes->lock);
        exchange_run(exchange);
        pthread_mutex_lock(&lanes->lock);
        pool->running--;
        queue_push(&lanes->done, exchange);
        pthread_mutex_unlock(&lanes->lock);
        uv_async_send(&lanes->has_done);
        pthread_mutex_lock(&lanes->lock);
    }
    pthread_mutex_unlock(&lanes->lock);
    return NULL;
}

static void deliver_done(uv_async_t *handle) {
    struct lanes *lanes = handle->data;
    pthread_mutex_lock(&lanes->lock);
    struct exchange *next = lanes->done.first;
    queue_clear(&lanes->done);
    pthread_mutex_unlock(&lanes->lock);
    while (next) {
        struct exchange *exchange = next;
        next = exchange->next;
        lanes->on_done(exchange);
    }
}

struct lanes *lanes_create(uv_loop_t *loop, unsigned processors,
                           void (*on_done)(struct exchange *exchange)) {
    struct lanes *lanes = mem_zeroed(1, sizeof *lanes);
    uv_async_init(loop, &lanes->has_done, deliver_done);
    lanes->has_done.data = lanes;
    lanes->on_done = on_done;
    pthread_mutex_init(&lanes->lock, NULL);
    queue_clear(&lanes->done);
    for (size_t i = 0; i < LANE_COUNT; i++) {
        struct lane_pool *pool = &lanes->pools[i];
        pool->spec = &specs[i];
        pool->lanes = lanes;
        pthread_cond_init(&pool->has_work, NULL);
        queue_clear(&pool->waiting);
        pool->max_threads = MAX(specs[i].threads, specs[i].per_processor * processors);
        pool->threads = mem_zeroed(pool->max_threads, sizeof *pool->threads);
    }
    return lanes;
}

static void free_lanes(uv_handle_t *handle) {
    free(handle->data);
}

void lanes_destroy(struct lanes *lanes) {
    pthread_mutex_lock(&lanes->lock);
    lanes->is_closing = true;
    pthread_mutex_unlock(&lanes->lock);
    for (struct lane_pool *pool = lanes->pools; pool < lanes->pools + LANE_COUNT; pool++) {
        pthread_cond_broadcast(&pool->has_work);
        for (unsigned i = 0; i < pool->thread_count; i++) pthread_join(pool->threads[i], NULL);
        pthread_cond_destroy(&pool->has_work);
        free(pool->threads);
    }
    pthread_mutex_destroy(&lanes->lock);
    uv_close((uv_handle_t *)&lanes->has_done, free_lanes);
}

unsigned lanes_load(struct lanes *lanes, enum lane lane) {
    pthread_mutex_lock(&lanes->lock);
    unsigned load = lanes->pools[lane].running + lanes->pools[lane].waiting.length;
    pthread_mutex_unlock(&lanes->lock);
    return load;
}

/* Checks that the lane has room, and starts a thread if all are busy. Only the event loop adds
 * work, so the room is still there after the lock is released. */
static bool make_room(struct lane_pool *pool, struct refusal *refusal) {
    const struct lane_spec *spec = pool->spec;
    unsigned load = lanes_load(pool->lanes, (enum lane)(spec - specs));
    if (load >= pool->max_threads + spec->queue) {
        return refuse(refusal, 503, "overloaded",
                      "%u requests of the %s kind are already under way", load, spec->name);
    }
    if (load < pool->thread_count || pool->thread_count == pool->max_threads) return true;
    struct error err;
    pthread_t *thread = &pool->threads[pool->thread_count];
    if (thread_start(thread, spec->thread_name, spec->kind, work, pool, &err) == STATUS_OK) {
        pool->thread_count++;
    }
    return pool->thread_count > 0 || refuse(refusal, 503, "overloaded", "%s", err.text);
}

bool lanes_submit(struct lanes *lanes, struct exchange *exchange, struct refusal *refusal) {
    struct lane_pool *pool = &lanes->pools[exchange->lane];
    if (!make_room(pool, refusal)) return false;
    pthread_mutex_lock(&lanes->lock);
    queue_push(&pool->waiting, exchange);
    pthread_mutex_unlock(&lanes->lock);
    pthread_cond_signal(&pool->has_work);
    return true;
}

bool lanes_withdraw(struct lanes *lanes, struct exchange *exchange) {
    struct exchange_queue *queue = &lanes->pools[exchange->lane].waiting;
    pthread_mutex_lock(&lanes->lock);
    struct exchange **link = &queue->first;
    while (*link && *link != exchange) link = &(*link)->next;
    bool was_queued = *link != NULL;
    if (was_queued) queue_unlink(queue, link);
    pthread_mutex_unlock(&lanes->lock);
    return was_queued;
}

void lanes_put_metrics(struct lanes *lanes, struct metrics *metrics) {
    metrics_family(metrics, "cairn_http_lane_requests", "gauge",
                   "Requests under way, by lane and by whether a thread has taken them.");
    for (struct lane_pool *pool = lanes->pools; pool < lanes->pools + LANE_COUNT; pool++) {
        pthread_mutex_lock(&lanes->lock);
        unsigned running = pool->running;
        unsigned queued = pool->waiting.length;
        pthread_mutex_unlock(&lanes->lock);
        const char *name = pool->spec->name;
        metrics_sample(metrics, METRIC_LABELS("lane", name, "state", "running"), running);
        metrics_sample(metrics, METRIC_LABELS("lane", name, "state", "queued"), queued);
    }
}
