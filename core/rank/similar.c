#include "core/rank/similar.h"

#include <math.h>

enum status similar_accounts(const struct snapshot *snapshot, node_id node, enum similar_by by,
                             struct tally *tally, const struct control *control,
                             struct ranking **out, struct error *err) {
    enum column_name outward = by == SIMILAR_BY_FOLLOWERS ? COLUMN_FOLLOWERS : COLUMN_FOLLOWING;
    enum column_name back = by == SIMILAR_BY_FOLLOWERS ? COLUMN_FOLLOWING : COLUMN_FOLLOWERS;
    struct id_list neighbours = snapshot_list(snapshot, outward, node);
    ID_LIST_FOREACH(neighbour, neighbours) {
        TRY(control_status(control, err));
        ID_LIST_FOREACH(other, snapshot_list(snapshot, back, neighbour)) tally_add(tally, other, 1);
    }
    struct ranking *ranking = NULL;
    TRY(ranking_create(tally->count, &ranking, err));
    for (uint32_t i = 0; i < tally->count; i++) {
        node_id other = tally->touched[i];
        if (other == node) continue;
        double shared = tally->sums[other];
        double degrees = (double)neighbours.count * snapshot_list(snapshot, outward, other).count;
        /* One rounded quotient, so that equal scores are equal to the last bit. */
        double score = sqrt(shared * shared / degrees);
        ranking->items[ranking->count++] = (struct ranked){other, (uint32_t)shared, score};
    }
    ranking_sort(ranking, snapshot);
    *out = ranking;
    return STATUS_OK;
}
