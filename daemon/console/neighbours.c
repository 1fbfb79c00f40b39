#include "daemon/console/neighbours.h"

#include "core/base/memory.h"
#include "core/recommend/sample.h"

enum { MAX_NEIGHBOURS = 100, SAMPLE_SIZE = 512 };

enum neighbour_tie { TIE_MUTUAL, TIE_FOLLOWING, TIE_FOLLOWER, TIE_COUNT };

static bool follows(const struct snapshot *snapshot, node_id user, node_id target) {
    return id_list_contains(snapshot_following(snapshot, user), target);
}

/* Offers a neighbour to the list for its tie, scored by its followers. */
static void offer(const struct snapshot *snapshot, node_id centre, node_id neighbour,
                  struct top_list tops[TIE_COUNT]) {
    enum neighbour_tie tie = !follows(snapshot, centre, neighbour)  ? TIE_FOLLOWER
                             : follows(snapshot, neighbour, centre) ? TIE_MUTUAL
                                                                    : TIE_FOLLOWING;
    struct top_list *top = &tops[tie];
    for (uint32_t i = 0; i < top->count; i++) {
        if (top->items[i].id == neighbour) return;
    }
    /* One is added because a top list keeps only positive scores. */
    top_list_offer(top, neighbour, snapshot_followers(snapshot, neighbour).count + 1.0);
}

/* The most followed of each tie, in turns, so that a celebrity's fans do not crowd out its
 * friends. Long lists are sampled, with a seed that keeps the picture the same between requests.
 * Time O(SAMPLE_SIZE * (k + log degree)). */
static uint32_t choose(const struct snapshot *snapshot, node_id centre, uint32_t k, node_id *out) {
    struct top_list tops[TIE_COUNT];
    for (size_t tie = 0; tie < TIE_COUNT; tie++) top_list_init(&tops[tie], k, &snapshot->accounts);
    struct rng rng = sample_rng(snapshot, centre);
    struct sample_room room = {0};
    const struct id_list lists[] = {snapshot_following(snapshot, centre),
                                    snapshot_followers(snapshot, centre)};
    for (size_t side = 0; side < COUNT_OF(lists); side++) {
        struct sample sample = sample_list(lists[side], SAMPLE_SIZE, &rng, &room);
        for (uint32_t i = 0; i < sample.count; i++) offer(snapshot, centre, sample.ids[i], tops);
    }
    free(room.ids);

    uint32_t count = 0;
    for (size_t tie = 0; tie < TIE_COUNT; tie++) top_list_sort(&tops[tie]);
    for (uint32_t place = 0; place < k; place++) {
        for (size_t tie = 0; tie < TIE_COUNT && count < k; tie++) {
            if (place < tops[tie].count) out[count++] = tops[tie].items[place].id;
        }
    }
    for (size_t tie = 0; tie < TIE_COUNT; tie++) top_list_free(&tops[tie]);
    return count;
}

enum status neighbours_handle(struct call *call, struct error *err) {
    const struct snapshot *snapshot = call->snapshot;
    uint32_t k = API_DEFAULT_K;
    node_id centre = NO_ID;
    TRY(call_u32(call, "k", 1, MAX_NEIGHBOURS, &k, err));
    TRY(call_account(call, &centre, err));
    node_id chosen[MAX_NEIGHBOURS];
    uint32_t count = choose(snapshot, centre, k, chosen);

    struct json_writer *json = &call->json;
    json_open_object(json, NULL);
    json_put_uint(json, "seq", snapshot->seq);
    json_open_array(json, "items");
    for (uint32_t i = 0; i < count; i++) {
        json_open_object(json, NULL);
        json_put_text(json, "account", snapshot_name(snapshot, chosen[i]));
        json_put_uint(json, "followers", snapshot_followers(snapshot, chosen[i]).count);
        json_put_bool(json, "you_follow", follows(snapshot, centre, chosen[i]));
        json_put_bool(json, "follows_you", follows(snapshot, chosen[i], centre));
        json_open_array(json, "follows");
        for (uint32_t other = 0; other < count; other++) {
            if (follows(snapshot, chosen[i], chosen[other])) json_put_uint(json, NULL, other);
        }
        json_close_array(json);
        json_close_object(json);
    }
    json_close_array(json);
    json_put_null(json, "next");
    json_close_object(json);
    return STATUS_OK;
}
