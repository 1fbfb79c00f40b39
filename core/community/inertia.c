#include "core/community/inertia.h"

#include <math.h>

/* Adding and then subtracting this rounds a number in [0, 1] to a multiple of 2^-28. Sums of up to
 * 2^25 such numbers are exact, so a topic whose last account leaves is left at exactly 0. */
#define GRID_ROUNDER 0x1p24

/* Identical profiles show a total inertia of about this share of their number, from that rounding.
 */
#define INERTIA_NOISE 1e-7

static void add_account(struct inertia *inertia, node_id node) {
    const struct profile *profile = snapshot_profile(inertia->snapshot, node);
    inertia->hand.size += snapshot_is_active(inertia->snapshot, node);
    if (profile->count == 0) return;
    double squares = 0;
    for (uint32_t i = 0; i < profile->count; i++) {
        squares += profile_share_at(profile, i) * profile_share_at(profile, i);
    }
    double scale = 1 / sqrt(squares);
    const topic_id *topics = profile_topics(profile).ids;
    for (uint32_t i = 0; i < profile->count; i++) {
        double value = (profile_share_at(profile, i) * scale + GRID_ROUNDER) - GRID_ROUNDER;
        if (value > 0) tally_add(inertia->vector, topics[i], value);
    }
    inertia->hand.squares++;
}

void inertia_take(struct inertia *inertia, struct id_span accounts) {
    struct tally *vector = inertia->vector;
    tally_clear(vector);
    inertia->hand = (struct cluster){0};
    for (uint32_t i = 0; i < accounts.count; i++) add_account(inertia, accounts.ids[i]);
    for (uint32_t i = 0; i < vector->count; i++) {
        inertia->hand.norm += vector->sums[vector->touched[i]] * vector->sums[vector->touched[i]];
    }
}

enum status inertia_init(struct inertia *inertia, const struct snapshot *snapshot,
                         struct error *err) {
    *inertia = (struct inertia){.snapshot = snapshot};
    TRY(tally_create(snapshot->topics.count, &inertia->vector, err));
    uint32_t *everyone = SCRATCH_NEW(&inertia->memory, uint32_t, snapshot->node_count);
    TRY(scratch_status(&inertia->memory, err));
    labels_separate(everyone, snapshot->node_count);
    inertia_take(inertia, (struct id_span){everyone, snapshot->node_count, 0});
    inertia->all = inertia->hand;
    scratch_release(&inertia->memory);
    return STATUS_OK;
}

void inertia_free(struct inertia *inertia) {
    tally_destroy(inertia->vector);
    pair_map_free(&inertia->sums);
    scratch_release(&inertia->memory);
}

enum status inertia_enter(struct inertia *inertia, const struct partition *partition,
                          const struct control *control, struct error *err) {
    const struct network *network = partition->network;
    scratch_release(&inertia->memory);
    inertia->count = 0;
    inertia->spread = 0;
    inertia->clusters = SCRATCH_NEW(&inertia->memory, struct cluster, network->node_count);
    TRY(scratch_status(&inertia->memory, err));
    TRY(pair_map_reset(&inertia->sums, err));
    for (uint32_t node = 0; node < network->node_count; node++) {
        TRY(control_status(control, err));
        inertia_take(inertia, network_members(network, &node));
        TRY(inertia_shift(inertia, partition->labels[node], 1, err));
    }
    return STATUS_OK;
}

double inertia_dot(const struct inertia *inertia, uint32_t community) {
    const struct tally *vector = inertia->vector;
    if (inertia->clusters[community].squares == 0) return 0;
    double dot = 0;
    for (uint32_t i = 0; i < vector->count; i++) {
        topic_id topic = vector->touched[i];
        dot += vector->sums[topic] * pair_map_get(&inertia->sums, community, topic);
    }
    return dot;
}

enum status inertia_shift(struct inertia *inertia, uint32_t community, int sign,
                          struct error *err) {
    const struct tally *vector = inertia->vector;
    TRY(pair_map_reserve(&inertia->sums, vector->count, err));
    double dot = 0;
    for (uint32_t i = 0; i < vector->count; i++) {
        double value = vector->sums[vector->touched[i]];
        dot += value * pair_map_add(&inertia->sums, community, vector->touched[i], sign * value);
    }
    struct cluster before = inertia->clusters[community];
    struct cluster after = cluster_with(before, inertia->hand, sign, dot);
    inertia->clusters[community] = after;
    inertia->count = inertia->count + (after.size > 0) - (before.size > 0);
    inertia->spread += cluster_spread(after) - cluster_spread(before);
    return STATUS_OK;
}

bool inertia_varies(const struct inertia *inertia) {
    struct cluster all = inertia->all;
    return all.squares - cluster_spread(all) > INERTIA_NOISE * all.squares;
}

double inertia_ratio(const struct inertia *inertia, double spread) {
    if (!inertia_varies(inertia)) return 0;
    double centre = cluster_spread(inertia->all);
    double ratio = (spread - centre) / (inertia->all.squares - centre);
    return ratio < 0 ? 0 : MIN(ratio, 1);
}
