#include "daemon/services/rank/stats_json.h"

#include <math.h>

static void put_components(struct json_writer *json, const struct components *components) {
    json_open_object(json, "components");
    json_put_uint(json, "weak", components->weak);
    json_put_uint(json, "strong", components->strong);
    json_close_object(json);
    json_open_object(json, "bow_tie");
    json_put_uint(json, "core", components->core);
    json_put_uint(json, "in", components->in);
    json_put_uint(json, "out", components->out);
    json_put_uint(json, "tendrils", components->tendrils);
    json_put_uint(json, "disconnected", components->disconnected);
    json_close_object(json);
}

static void put_fit(struct json_writer *json, const struct power_law *fit) {
    if (isnan(fit->exponent)) {
        json_put_null(json, "power_law");
        return;
    }
    json_open_object(json, "power_law");
    json_put_double(json, "exponent", fit->exponent);
    json_put_uint(json, "min_degree", fit->from);
    json_put_uint(json, "accounts", fit->accounts);
    json_put_double(json, "ks_distance", fit->distance);
    json_close_object(json);
}

static void put_degrees(struct json_writer *json, const char *key, const struct degrees *degrees) {
    json_open_object(json, key);
    json_put_uint(json, "median", degrees->median);
    json_put_uint(json, "max", degrees->max);
    put_fit(json, &degrees->fit);
    json_open_array(json, "histogram");
    for (uint32_t bin = 0; bin < degrees->bin_count; bin++) {
        json_open_object(json, NULL);
        json_put_uint(json, "min", (UINT64_C(1) << bin) / 2);
        json_put_uint(json, "max", (UINT64_C(1) << bin) - 1);
        json_put_uint(json, "accounts", degrees->bins[bin]);
        json_close_object(json);
    }
    json_close_array(json);
    json_close_object(json);
}

static void put_paths(struct json_writer *json, const struct path_lengths *paths) {
    json_open_object(json, "paths");
    json_put_uint(json, "sources", paths->sources);
    json_put_uint(json, "pairs", paths->pairs);
    json_put_double(json, "mean", paths->mean);
    json_put_uint(json, "longest", paths->longest);
    json_close_object(json);
}

void stats_put_json(struct json_writer *json, const struct graph_stats *stats, uint64_t seq) {
    json_open_object(json, NULL);
    json_put_uint(json, "seq", seq);
    json_put_uint(json, "accounts", stats->accounts);
    json_put_uint(json, "follows", stats->follows);
    json_put_double(json, "reciprocity", stats->reciprocity);
    put_components(json, &stats->components);
    json_open_object(json, "degrees");
    put_degrees(json, "in", &stats->in);
    put_degrees(json, "out", &stats->out);
    json_close_object(json);
    put_paths(json, &stats->paths);
    json_close_object(json);
}
