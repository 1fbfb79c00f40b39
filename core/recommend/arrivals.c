#include "core/recommend/arrivals.h"

#include <pthread.h>

#include "core/graph/activity.h"

enum {
    HOUR_MS = 3600 * 1000,
    /* A window with this many follows ends at the next later time. */
    WINDOW_FOLLOWS = 4096,
    MAX_WINDOW_FOLLOWS = 1 << 17,
    /* A batch is cut only within about this many follows of its end. */
    TAIL_FOLLOWS = 8192,
    /* Each batch earns a cut, and so do this many changes. */
    CHANGES_PER_CUT = 2048,
    /* The cuts that can be saved up: one for each hour of a quiet site's first seven years. */
    MAX_SAVED_CUTS = 1 << 16,
    /* A follow in a short window costs about double, since it shares few copied blocks with others.
     * So windows get one follow in this many, some more for each batch, and what was saved up. */
    FOLLOWS_PER_WINDOWED = 20,
    FOLLOWS_PER_BATCH = 64,
    MAX_SAVED_FOLLOWS = 1 << 15,
    MAX_FOLLOWS_CHARGED = 2048,
    /* A batch this large is seldom the last of its back-fill, and its windows seldom get used. It
     * earns less, and leaves most of the savings for the end. */
    FULL_BATCH_CHANGES = 1 << 16,
    FOLLOWS_PER_WINDOWED_WHEN_FULL = 100,
    FOLLOWS_RESERVED_WHEN_FULL = MAX_SAVED_FOLLOWS - TAIL_FOLLOWS / 2,
    /* The most cuts in one batch, and the most windows that wait. */
    MAX_CUTS = 2048,
    /* Between the ends of the oldest window and the newest. What changes after that costs one old
     * copy, however many windows wait. */
    MAX_CHANGES_SPANNED = 1 << 17,
};

/* The stream is out of order while more of its follows than this step back by over an hour. Live
 * partitions interleave by less. A backlog's come in long runs, which only the learner detects. */
static const float MAX_DISORDER = 0.1F;
static const float DISORDER_SMOOTHING = 1.0F / 64;

/* Where a window starts in the batch at hand. */
struct window_start {
    size_t index;
    size_t follows_before;
    int64_t time_ms;
};

struct arrivals {
    struct graph *graph;

    /* The writer's own. */
    const struct change_batch *batch;
    uint64_t position;     /* Changes observed, the batch included. */
    uint64_t credit;       /* In changes; CHANGES_PER_CUT buy a cut. */
    int64_t follow_credit; /* The last window may overdraw it. */
    int64_t previous_ms;   /* Of the last follow. */
    int64_t window_hour;   /* Of the last start, whether or not it was cut. */
    size_t window_follows;
    float disorder;
    struct window_start *starts;
    size_t start_count;
    size_t start_capacity;
    size_t first_cut; /* The starts from this one on are cut. */
    size_t cuts[MAX_CUTS];

    pthread_mutex_t lock; /* Guards the rest, and the windows that it links. */
    struct arrival_window *oldest;
    struct arrival_window *newest;
    uint32_t window_count;
    bool newest_is_open; /* It has reached the end of the last batch, and may go on in the next. */
};

struct arrival_window *arrival_window_free(struct arrival_window *window) {
    struct arrival_window *next = window->next;
    snapshot_release(window->before);
    free(window->follows);
    free(window);
    return next;
}

static bool is_timed_follow(const struct change *change) {
    return change->type == EVENT_FOLLOW && change->time_ms > 0 && change->user != NO_ID;
}

static void add_follows(const struct arrivals *arrivals, struct arrival_window *window,
                        size_t begin, size_t end) {
    const struct change_batch *batch = arrivals->batch;
    window->position = arrivals->position - batch->count + end;
    for (size_t i = begin; i < end && window->count < MAX_WINDOW_FOLLOWS; i++) {
        const struct change *change = &batch->changes[i];
        if (!is_timed_follow(change)) continue;
        MEM_RESERVE(window->follows, window->capacity, window->count + 1);
        window->follows[window->count++] =
            (struct arrival){change->user, change->target, seconds_from_ms(change->time_ms)};
    }
}

/* Lists every place where a window could start, and returns the batch's timed follows. */
static size_t find_starts(struct arrivals *arrivals, bool window_is_open) {
    const struct change_batch *batch = arrivals->batch;
    size_t follows = 0;
    size_t after_follow = 0; /* The index after the last follow. */
    arrivals->start_count = 0;
    for (size_t i = 0; i < batch->count; i++) {
        if (!is_timed_follow(&batch->changes[i])) continue;
        int64_t time_ms = batch->changes[i].time_ms;
        bool steps_back = time_ms < arrivals->previous_ms - HOUR_MS;
        /* The tiny term keeps the average clear of slow subnormal numbers. */
        arrivals->disorder += DISORDER_SMOOTHING * ((float)steps_back + 1e-9F - arrivals->disorder);
        int64_t hour = time_ms / HOUR_MS;
        if (time_ms > arrivals->previous_ms && (!window_is_open || hour != arrivals->window_hour ||
                                                arrivals->window_follows >= WINDOW_FOLLOWS)) {
            /* The hour's earlier events, such as the interaction that led to the follow, belong to
             * the window too: a suggestion is made some time before it is acted on. */
            size_t index = i;
            while (index > after_follow && batch->changes[index - 1].time_ms >= hour * HOUR_MS) {
                index--;
            }
            MEM_RESERVE(arrivals->starts, arrivals->start_capacity, arrivals->start_count + 1);
            arrivals->starts[arrivals->start_count++] =
                (struct window_start){index, follows, time_ms};
            arrivals->window_hour = hour;
            arrivals->window_follows = 0;
            window_is_open = true;
        }
        arrivals->previous_ms = time_ms;
        arrivals->window_follows++;
        follows++;
        after_follow = i + 1;
    }
    return follows;
}

static size_t plan_cuts(void *context, const struct change_batch *batch, const size_t **cuts) {
    struct arrivals *arrivals = context;
    arrivals->batch = batch;
    arrivals->position += batch->count;
    pthread_mutex_lock(&arrivals->lock);
    bool was_open = arrivals->newest_is_open;
    pthread_mutex_unlock(&arrivals->lock);
    size_t follows = find_starts(arrivals, was_open);
    bool in_order = arrivals->disorder <= MAX_DISORDER;

    pthread_mutex_lock(&arrivals->lock);
    if (arrivals->newest_is_open && in_order) {
        add_follows(arrivals, arrivals->newest, 0,
                    arrivals->start_count ? arrivals->starts[0].index : batch->count);
    }
    arrivals->newest_is_open &= in_order && arrivals->start_count == 0;
    pthread_mutex_unlock(&arrivals->lock);

    arrivals->credit = MIN(arrivals->credit + CHANGES_PER_CUT + batch->count,
                           (uint64_t)MAX_SAVED_CUTS * CHANGES_PER_CUT);
    bool full = batch->count >= FULL_BATCH_CHANGES;
    size_t earned = follows / (full ? FOLLOWS_PER_WINDOWED_WHEN_FULL : FOLLOWS_PER_WINDOWED);
    arrivals->follow_credit =
        MIN(arrivals->follow_credit + FOLLOWS_PER_BATCH + (int64_t)earned, MAX_SAVED_FOLLOWS);
    size_t first = arrivals->start_count;
    size_t uncut = follows;
    while (in_order && first > 0 && arrivals->start_count - first < MAX_CUTS &&
           follows - uncut < TAIL_FOLLOWS && arrivals->credit >= CHANGES_PER_CUT &&
           arrivals->follow_credit > (full ? FOLLOWS_RESERVED_WHEN_FULL : 0)) {
        size_t before = arrivals->starts[--first].follows_before;
        arrivals->credit -= CHANGES_PER_CUT;
        arrivals->follow_credit -= (int64_t)MIN(uncut - before, MAX_FOLLOWS_CHARGED);
        uncut = before;
    }
    arrivals->first_cut = first;
    for (size_t s = first; s < arrivals->start_count; s++) {
        arrivals->cuts[s - first] = arrivals->starts[s].index;
    }
    *cuts = arrivals->cuts;
    return arrivals->start_count - first;
}

static void add_window(void *context, size_t cut, const struct snapshot *before) {
    struct arrivals *arrivals = context;
    const struct change_batch *batch = arrivals->batch;
    const struct window_start *start = &arrivals->starts[arrivals->first_cut + cut];
    /* History that is loaded into a graph which already holds later events. */
    if (snapshot_clock(before) > seconds_from_ms(start->time_ms + HOUR_MS)) return;
    bool is_last = start + 1 == arrivals->starts + arrivals->start_count;
    struct arrival_window *window = mem_zeroed(1, sizeof *window);
    window->before = snapshot_retain(before);
    add_follows(arrivals, window, start->index, is_last ? batch->count : start[1].index);

    pthread_mutex_lock(&arrivals->lock);
    *(arrivals->oldest ? &arrivals->newest->next : &arrivals->oldest) = window;
    arrivals->newest = window;
    arrivals->newest_is_open = is_last;
    arrivals->window_count++;
    while (arrivals->oldest != window &&
           (arrivals->window_count > MAX_CUTS ||
            window->position - arrivals->oldest->position > MAX_CHANGES_SPANNED)) {
        arrivals->oldest = arrival_window_free(arrivals->oldest);
        arrivals->window_count--;
    }
    pthread_mutex_unlock(&arrivals->lock);
}

struct arrival_window *arrivals_take(struct arrivals *arrivals, uint64_t seq) {
    pthread_mutex_lock(&arrivals->lock);
    struct arrival_window *taken = arrivals->oldest;
    struct arrival_window **link = &taken;
    for (; *link && (*link)->before->seq < seq; link = &(*link)->next) arrivals->window_count--;
    arrivals->oldest = *link;
    *link = NULL;
    if (arrivals->oldest == NULL) {
        arrivals->newest = NULL;
        arrivals->newest_is_open = false;
    }
    pthread_mutex_unlock(&arrivals->lock);
    return taken;
}

struct arrivals *arrivals_create(struct graph *graph) {
    struct arrivals *arrivals = mem_zeroed(1, sizeof *arrivals);
    arrivals->graph = graph;
    arrivals->credit = (uint64_t)MAX_SAVED_CUTS * CHANGES_PER_CUT;
    arrivals->follow_credit = MAX_SAVED_FOLLOWS;
    pthread_mutex_init(&arrivals->lock, NULL);
    graph_observe(graph, &(struct graph_observer){arrivals, plan_cuts, add_window});
    return arrivals;
}

void arrivals_destroy(struct arrivals *arrivals) {
    if (arrivals == NULL) return;
    graph_observe(arrivals->graph, NULL);
    while (arrivals->oldest) arrivals->oldest = arrival_window_free(arrivals->oldest);
    pthread_mutex_destroy(&arrivals->lock);
    free(arrivals->starts);
    free(arrivals);
}
