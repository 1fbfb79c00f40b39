#include "core/tr/ranking.h"

double tr_last_wanted(const struct tr_query *query, const struct tally *scores, double known) {
    if (query->wanted == 0 || scores->count < query->wanted) return known;
    struct top_list top;
    top_list_init(&top, query->wanted, NULL);
    top.floor = known;
    for (uint32_t i = 0; i < scores->count; i++) {
        node_id node = scores->touched[i];
        double score = scores->sums[node];
        if (score > top.floor && tr_is_eligible(query, node)) top_list_offer(&top, node, score);
    }
    double last = top.floor;
    top_list_free(&top);
    return last;
}
