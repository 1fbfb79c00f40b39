#include "core/community/update.h"

#include <math.h>

#include "core/base/tally.h"
#include "core/graph/top_list.h"

/* Shares of the links that may have changed. */
enum {
    FRESH_AFTER_ONE_IN = 50,
    LARGE_FRESH_AFTER_ONE_IN = 4,
    REFINED_AFTER_ONE_IN = 20, /* On average, for each community of a large graph. */
};

enum { PROFILES_AHEAD = 8 };

static bool same_options(const struct catalog_update *update) {
    const struct community_options *before = &update->previous->options;
    const struct community_options *now = &update->options;
    if (update->method == COMMUNITY_TOTEM) return before->criterion == now->criterion;
    if (update->method == COMMUNITY_LOUVAIN) {
        return community_resolution(before) == community_resolution(now);
    }
    return memcmp(&before->bipartite, &now->bipartite, sizeof now->bipartite) == 0;
}

bool catalog_is_current(const struct catalog_update *update) {
    return update->previous && !update->previous->stand_in &&
           update->previous->graph.seq >= update->snapshot->changed_seq && same_options(update);
}

/* Writes the community that each node had in the previous catalog, or NO_ID. */
static void carry_labels(const struct catalog_update *update, uint32_t node_count,
                         uint32_t *labels) {
    const struct catalog *previous = update->previous;
    uint32_t account_count = update->snapshot->node_count;
    for (node_id node = 0; node < account_count; node++) {
        labels[node] = previous->stand_in ? previous->of_node[node]
                                          : catalog_of_account(previous, update->snapshot, node);
    }
    for (uint32_t node = account_count; node < node_count; node++) {
        labels[node] = catalog_of_topic(previous, node - account_count);
    }
}

/* Events count most changes, and the number of links shows those that one deletion makes. */
static uint64_t change_between(struct graph_mark then, struct graph_mark now) {
    return MAX(now.seq - then.seq, MAX(now.links, then.links) - MIN(now.links, then.links));
}

/* Marks the nodes whose links or interests may have changed since a version of the graph, and
 * returns how many links those accounts have. */
static uint64_t mark_touched(const struct detection *detection, uint64_t version, bool *touched) {
    const struct snapshot *snapshot = detection->snapshot;
    bool two_mode = detection->method == COMMUNITY_BIPARTITE;
    unsigned columns = COLUMN_BIT(COLUMN_ACCOUNTS);
    if (!two_mode) columns |= COLUMN_BIT(COLUMN_FOLLOWING) | COLUMN_BIT(COLUMN_FOLLOWERS);
    uint64_t links = 0;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        touched[node] =
            node % COLUMN_PAGE_CELLS
                ? touched[node - 1]
                : version == 0 || snapshot_page_changed(snapshot, columns, node, version);
        if (!touched[node]) continue;
        links += (uint64_t)network_volume(&detection->network, node);
        if (!two_mode) continue;
        struct topic_set topics = profile_topics(snapshot_profile(snapshot, node));
        for (uint32_t i = 0; i < topics.count; i++)
            touched[snapshot->node_count + topics.ids[i]] = true;
    }
    return links;
}

/* Searches from the previous communities, and says whether a fresh search should compete. */
static enum status search_warm(const struct catalog_update *update, struct detection *detection,
                               struct catalog *catalog, bool *fresh_is_due, struct error *err) {
    const struct catalog *previous = update->previous;
    struct graph_mark now = catalog->graph;
    catalog->fresh = previous->fresh;
    carry_labels(update, detection->network.node_count, detection->trial);
    if (previous->stand_in || !same_options(update)) {
        /* Nothing tells what changed, so the search looks everywhere. */
        int64_t unknown = 0;
        for (uint32_t node = 0; node < detection->network.node_count; node++) {
            if (detection->trial[node] == NO_ID)
                unknown += network_volume(&detection->network, node);
        }
        catalog->fresh = now;
        *fresh_is_due = !previous->stand_in || !detection_is_large(detection) ||
                        unknown >= detection->network.total_volume / LARGE_FRESH_AFTER_ONE_IN;
        return detection_warm(detection, detection->trial, previous->count, NULL, err);
    }

    bool *touched = SCRATCH_NEW(&detection->memory, bool, detection->network.node_count);
    TRY(scratch_status(&detection->memory, err));
    uint64_t touched_links = mark_touched(detection, previous->version, touched);
    /* Events beyond that many were about something else, as follows are to bipartite. */
    uint64_t events = now.seq - previous->graph.seq;
    uint64_t unrelated = events - MIN(events, touched_links);
    struct graph_mark then = {previous->graph.seq + unrelated, previous->graph.links};
    catalog->fresh.seq += unrelated;
    bool large = detection_is_large(detection);
    *fresh_is_due = change_between(catalog->fresh, now) >=
                    now.links / (large ? LARGE_FRESH_AFTER_ONE_IN : FRESH_AFTER_ONE_IN);
    if (!*fresh_is_due && memchr(touched, true, detection->network.node_count) == NULL) {
        return detection_keep(detection, detection->trial, previous->count, err);
    }
    double changed_share = (double)change_between(then, now) / (double)MAX(now.links, 1);
    struct search_focus focus = {touched, changed_share * REFINED_AFTER_ONE_IN};
    return detection_warm(detection, detection->trial, previous->count, large ? &focus : NULL, err);
}

static bool nobody_posts(const struct snapshot *snapshot) {
    for (node_id node = 0; node < snapshot->node_count; node++) {
        if (snapshot_profile(snapshot, node)->count > 0) return false;
    }
    return true;
}

static enum status search(const struct catalog_update *update, struct detection *detection,
                          struct catalog *catalog, struct error *err) {
    const struct snapshot *snapshot = update->snapshot;
    catalog->graph =
        (struct graph_mark){snapshot->seq, (uint64_t)detection->network.total_volume / 2};
    catalog->version = snapshot->version;
    const struct catalog *louvain = update->louvain;
    bool has_louvain = update->method == COMMUNITY_TOTEM && louvain &&
                       louvain->graph.seq >= snapshot->changed_seq &&
                       louvain->node_count == snapshot->node_count &&
                       community_resolution(&louvain->options) == 1;
    if (has_louvain && nobody_posts(snapshot)) {
        /* ToTeM is then Louvain. With no `fresh` mark, the first posts get a fresh search. */
        return detection_keep(detection, louvain->of_node, louvain->count, err);
    }
    bool fresh_is_due = true;
    const struct catalog *previous = update->previous;
    /* Once a large graph has doubled, a warm search costs as much as the fresh one that is due. */
    uint64_t least_links = detection_is_large(detection) ? catalog->graph.links / 2 : 0;
    if (previous &&
        (previous->stand_in ? catalog->graph.links : previous->graph.links) > least_links) {
        TRY(search_warm(update, detection, catalog, &fresh_is_due, err));
    }
    if (!fresh_is_due) return STATUS_OK;
    catalog->fresh = catalog->graph;
    if (has_louvain && detection_is_large(detection)) detection->by_modularity = louvain->of_node;
    return detection_fresh(detection, err);
}

/* `before` has each node's previous community, and `survivors` their numbers. Returns the previous
 * community whose id the members inherit, or NO_ID. */
static uint32_t find_ancestor(struct id_block members, const uint32_t *before,
                              const uint32_t *survivors, struct counter *origins) {
    for (uint32_t i = 0; i < members.count; i++) {
        if (before[members.ids[i]] != NO_ID) counter_add(origins, before[members.ids[i]], 1);
    }
    uint32_t ancestor = NO_ID;
    uint32_t most = 0;
    for (uint32_t i = 0; i < origins->count; i++) {
        uint32_t origin = origins->touched[i];
        uint32_t brought = (uint32_t)counter_sum(origins, origin);
        if (brought <= survivors[origin] / 2 || brought <= most) continue;
        ancestor = origin;
        most = brought;
    }
    counter_clear(origins);
    return ancestor;
}

static enum status inherit_ids(const struct catalog_update *update, struct detection *detection,
                               struct catalog *catalog, struct error *err) {
    const struct catalog *previous = update->previous;
    uint32_t *before = detection->trial;
    uint32_t *survivors = SCRATCH_NEW(&detection->memory, uint32_t, previous->count);
    struct counter origins = counter_new(&detection->memory, previous->count, catalog->node_count);
    TRY(scratch_status(&detection->memory, err));
    carry_labels(update, catalog->node_count, before);
    for (uint32_t node = 0; node < catalog->node_count; node++) {
        if (before[node] != NO_ID && detection_includes(detection, node)) survivors[before[node]]++;
    }
    for (uint32_t community = 0; community < catalog->count; community++) {
        uint32_t ancestor = find_ancestor(groups_members(&catalog->members, community), before,
                                          survivors, &origins);
        if (ancestor != NO_ID) catalog->ids[community] = previous->ids[ancestor];
    }
    return STATUS_OK;
}

static enum status identify(struct catalog_update *update, struct detection *detection,
                            struct catalog *catalog, struct error *err) {
    catalog->ids = SCRATCH_NEW(&catalog->memory, uint64_t, catalog->count);
    TRY(scratch_status(&catalog->memory, err));
    if (update->previous) TRY(inherit_ids(update, detection, catalog, err));
    for (uint32_t community = 0; community < catalog->count; community++) {
        if (catalog->ids[community] == 0) catalog->ids[community] = update->next_id++;
    }
    for (node_id node = 0; node < catalog->account_count; node++) {
        if (!detection_includes(detection, node)) continue;
        catalog_add_deletions(catalog, node, snapshot_account(update->snapshot, node).deletions);
    }
    return catalog_index(catalog, err);
}

/* Lists the indices of the keys that are not NO_ID, largest key first, by a counting sort. It
 * overwrites the keys. */
static enum status order_descending(uint32_t *keys, uint32_t count, struct scratch *memory,
                                    struct id_block *out, struct error *err) {
    uint32_t largest = 0;
    for (uint32_t i = 0; i < count; i++)
        largest = keys[i] == NO_ID ? largest : MAX(largest, keys[i]);
    for (uint32_t i = 0; i < count; i++) keys[i] = keys[i] == NO_ID ? NO_ID : largest - keys[i];
    struct groups sorted;
    TRY(groups_build(keys, count, largest + 1, memory, &sorted, err));
    *out = (struct id_block){sorted.members, sorted.starts[sorted.count]};
    return STATUS_OK;
}

static enum status order_nodes(const struct detection *detection, struct scratch *memory,
                               struct id_block *out, struct error *err) {
    const struct community_network *network = &detection->network;
    uint32_t *standing = SCRATCH_NEW(memory, uint32_t, network->node_count);
    TRY(scratch_status(memory, err));
    for (uint32_t node = 0; node < network->node_count; node++) {
        bool account = node < detection->snapshot->node_count;
        standing[node] = account ? snapshot_followers(detection->snapshot, node).count
                                 : (uint32_t)network_volume(network, node);
        if (!detection_includes(detection, node)) standing[node] = NO_ID;
    }
    return order_descending(standing, network->node_count, memory, out, err);
}

/* Gives the community of each of the nodes, numbering communities largest first. */
static enum status number_by_size(const struct detection *detection, struct id_block nodes,
                                  struct scratch *memory, uint32_t *communities, uint32_t *count,
                                  struct error *err) {
    uint32_t label_bound = detection->network.node_count;
    uint32_t *by_label = SCRATCH_NEW(memory, uint32_t, label_bound);
    TRY(scratch_status(memory, err));
    for (uint32_t i = 0; i < nodes.count; i++) by_label[detection->labels[nodes.ids[i]]]++;
    for (uint32_t label = 0; label < label_bound; label++) {
        if (by_label[label] == 0) by_label[label] = NO_ID;
    }
    struct id_block labels;
    TRY(order_descending(by_label, label_bound, memory, &labels, err));
    for (uint32_t i = 0; i < labels.count; i++) by_label[labels.ids[i]] = i;
    for (uint32_t i = 0; i < nodes.count; i++) {
        communities[i] = by_label[detection->labels[nodes.ids[i]]];
    }
    *count = labels.count;
    return STATUS_OK;
}

static enum status list_members(struct catalog *catalog, const struct detection *detection,
                                struct scratch *memory, struct error *err) {
    struct id_block nodes;
    TRY(order_nodes(detection, memory, &nodes, err));
    uint32_t *communities = SCRATCH_NEW(memory, uint32_t, nodes.count);
    TRY(number_by_size(detection, nodes, memory, communities, &catalog->count, err));
    struct groups *members = &catalog->members;
    TRY(groups_build(communities, nodes.count, catalog->count, &catalog->memory, members, err));
    for (uint32_t i = 0; i < nodes.count; i++) members->members[i] = nodes.ids[members->members[i]];
    return STATUS_OK;
}

static enum status describe_members(struct catalog *catalog, const struct detection *detection,
                                    struct error *err) {
    struct scratch memory = {0};
    enum status st = list_members(catalog, detection, &memory, err);
    scratch_release(&memory);
    return st;
}

/* Room for lists of up to `most` items. What short lists leave unused is never touched. */
static enum status begin_lists(struct catalog *catalog, uint32_t most, struct groups *lists,
                               struct error *err) {
    size_t room = (size_t)catalog->count * most;
    *lists = (struct groups){
        .starts = SCRATCH_NEW(&catalog->memory, uint32_t, (size_t)catalog->count + 1),
        .members = SCRATCH_NEW(&catalog->memory, uint32_t, room)};
    return scratch_status(&catalog->memory, err);
}

/* Adds the next community's list, and frees `top`. `scores` may be NULL. */
static void add_list(struct groups *lists, const struct sum_array *scores, struct top_list *top) {
    uint32_t at = lists->starts[lists->count];
    top_list_sort(top);
    for (uint32_t i = 0; i < top->count; i++, at++) {
        lists->members[at] = top->items[i].id;
        if (scores) sum_set(*scores, at, (int64_t)top->items[i].score);
    }
    lists->starts[++lists->count] = at;
    top_list_free(top);
}

/* Returns how many of the accounts have topics. Other nodes have no profile, and add nothing. */
static uint32_t add_shares(const struct snapshot *snapshot, struct id_block nodes,
                           struct tally *shares) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < nodes.count; i++) {
        if (nodes.count - i > 2 * PROFILES_AHEAD) {
            snapshot_prefetch(snapshot, COLUMN_ACCOUNTS, nodes.ids[i + 2 * PROFILES_AHEAD]);
            __builtin_prefetch(snapshot_account(snapshot, nodes.ids[i + PROFILES_AHEAD]).profile);
        }
        const struct profile *profile = snapshot_profile(snapshot, nodes.ids[i]);
        for (uint32_t j = 0; j < profile->count; j++) {
            double share = profile_share_at(profile, j);
            if (share > 0) tally_add(shares, profile_topics(profile).ids[j], share);
        }
        count += profile->count > 0;
    }
    return count;
}

static void list_topics(struct catalog *catalog, const struct snapshot *snapshot,
                        struct tally *overall, struct tally *shares) {
    /* One more than there are, so that a community of everyone still shows its topics. */
    double everyone = 1;
    for (node_id node = 0; node < snapshot->node_count; node++) {
        __builtin_prefetch(snapshot_account(snapshot, node + PROFILES_AHEAD).profile);
        everyone += add_shares(snapshot, (struct id_block){&node, 1}, overall);
    }
    if (everyone == 1) {
        catalog->topics.count = catalog->count;
        return;
    }
    for (uint32_t community = 0; community < catalog->count; community++) {
        double posters = add_shares(snapshot, groups_members(&catalog->members, community), shares);
        struct top_list top;
        top_list_init(&top, CATALOG_TOPICS, &snapshot->topics);
        for (uint32_t i = 0; i < shares->count; i++) {
            topic_id topic = shares->touched[i];
            double sum = shares->sums[topic];
            top_list_offer(&top, topic, sum * log(sum / overall->sums[topic] * everyone / posters));
        }
        add_list(&catalog->topics, NULL, &top);
        tally_clear(shares);
    }
}

/* A topic is distinctive in proportion to s·log(lift), where s is the sum of the members' shares in
 * it, and lift is how far their mean share exceeds everyone's. Time O(profile entries). */
static enum status describe_topics(struct catalog *catalog, const struct snapshot *snapshot,
                                   struct error *err) {
    struct tally *overall = NULL;
    struct tally *shares = NULL;
    enum status st = begin_lists(catalog, CATALOG_TOPICS, &catalog->topics, err);
    if (st == STATUS_OK) st = tally_create(snapshot->topics.count, &overall, err);
    if (st == STATUS_OK) st = tally_create(snapshot->topics.count, &shares, err);
    if (st == STATUS_OK) list_topics(catalog, snapshot, overall, shares);
    tally_destroy(overall);
    tally_destroy(shares);
    return st;
}

static enum status describe_neighbours(struct catalog *catalog, struct detection *detection,
                                       struct error *err) {
    const struct community_network *summary = &detection->summary;
    catalog->weights = sum_array_new(&catalog->memory, (size_t)catalog->count * CATALOG_NEIGHBOURS,
                                     (int64_t)catalog->graph.links);
    TRY(begin_lists(catalog, CATALOG_NEIGHBOURS, &catalog->neighbours, err));
    struct pool_worker *worker = &detection->pool.workers[0];
    uint32_t *of_label = detection->trial;
    for (uint32_t node = 0; node < catalog->node_count; node++) {
        of_label[detection->labels[node]] = catalog->of_node[node];
    }
    for (uint32_t community = 0; community < catalog->count; community++) {
        TRY(control_status(&detection->pool.control, err));
        uint32_t label = detection->labels[groups_members(&catalog->members, community).ids[0]];
        row_gather(network_row(summary, &worker->reader, label), of_label, &worker->links);
        struct top_list top;
        top_list_init(&top, CATALOG_NEIGHBOURS, NULL);
        for (uint32_t i = 0; i < worker->links.count; i++) {
            uint32_t other = worker->links.touched[i];
            top_list_offer(&top, other, (double)counter_sum(&worker->links, other));
        }
        counter_clear(&worker->links);
        add_list(&catalog->neighbours, &catalog->weights, &top);
    }
    return STATUS_OK;
}

static enum status fill(struct catalog_update *update, struct detection *detection,
                        struct catalog *catalog, struct error *err) {
    catalog->method = update->method;
    catalog->options = update->options;
    catalog->account_count = update->snapshot->node_count;
    catalog->node_count = detection->network.node_count;
    TRY(search(update, detection, catalog, err));
    TRY(detection_quality(detection, catalog->quality, err));
    for (size_t i = 0; i < QUALITY_MAX; i++) {
        if (isfinite(catalog->quality[i])) continue;
        return error_set(err, STATUS_DIVERGED, "the %s came out as %g",
                         quality_names(update->method)[i], catalog->quality[i]);
    }
    TRY(describe_members(catalog, detection, err));
    TRY(identify(update, detection, catalog, err));
    TRY(describe_topics(catalog, update->snapshot, err));
    return describe_neighbours(catalog, detection, err);
}

enum status catalog_update(struct catalog_update *update, const struct control *control,
                           const struct catalog **out, struct error *err) {
    struct catalog *catalog = catalog_create();
    struct detection detection;
    enum status st = detection_init(&detection, update->snapshot, update->method, &update->options,
                                    control, err);
    if (st == STATUS_OK) st = fill(update, &detection, catalog, err);
    detection_free(&detection);
    if (st == STATUS_OK) {
        *out = catalog;
    } else {
        shared_release(catalog);
    }
    return st;
}
