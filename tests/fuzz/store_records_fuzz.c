/* Stored bytes, as a fault that RocksDB's checksums missed would leave them. */
#include "state/records.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct graph *graph = graph_create(1);
    struct decoder in = decoder_of((struct text){(const char *)data, size});
    struct account_decoder room = {0};
    struct change_batch changes = {0};
    struct error err;
    /* The first byte chooses the format. */
    unsigned format = 1 + decode_varint(&in) % 2;
    bool whole = names_decode(&in, graph, NAME_ACCOUNT) && names_decode(&in, graph, NAME_TOPIC) &&
                 (format == 1 || names_decode(&in, graph, NAME_TAG));
    for (node_id node = 0; whole && node < graph_draft(graph)->node_count; node++) {
        whole = account_decode(&room, &in, graph, node) &&
                (format == 1 || history_decode(&room, &in, graph, node));
    }
    whole = whole && (format == 1 || timeline_decode(&in, graph));
    whole = whole && graph_restore_finish(graph, (struct event_counts){0}, 0, &(struct control){0},
                                          &err) == STATUS_OK;
    while (whole && changes_decode(&in, format, graph_draft(graph), &changes)) {
        graph_publish(graph);
        graph_apply(graph, &changes);
    }
    change_batch_free(&changes);
    account_decoder_free(&room);
    graph_destroy(graph);
    return 0;
}
