/* Large results are made of pages that versions share. An image holds those pages as they lie in
 * memory, with zeros for their reference counts, so only the pointers to them are made anew. */
#include "core/image/results.h"

#include <math.h>

#include "core/rank/ranking.h"
#include "core/topic/authority_edit.h"
#include "core/tr/lists.h"

_Static_assert(sizeof(struct rank_page) == 24 + 8 * 512 &&
                   sizeof(struct count_page) == 16 + 8 * 65 && sizeof(struct directory_topic) == 12,
               "images store these as they lie in memory");

static const struct shared uncounted;

/* Appends and empties the buffer, as a text that ends aligned. */
static void put_encoded(struct image_writer *writer, struct buffer *encoded) {
    uint64_t length = encoded->length;
    image_append(writer, &length, sizeof length);
    image_append(writer, encoded->data, encoded->length);
    image_align(writer);
    encoded->length = 0;
}

/* An array in place, and the padding after it. NULL, and a failed decoder, if it is not there. */
static const void *take_array(struct decoder *in, uint64_t count, size_t size) {
    const void *start = in->at;
    if (in->failed || count > decoder_left(in) / size) {
        decoder_fail(in);
        return NULL;
    }
    size_t bytes = count * size;
    in->at += MIN(bytes + (0 - bytes) % IMAGE_ALIGNMENT, decoder_left(in));
    return start;
}

static uint64_t take_u64(struct decoder *in) {
    const uint64_t *value = take_array(in, 1, sizeof *value);
    return value ? *value : 0;
}

static struct text take_encoded(struct decoder *in) {
    uint64_t length = take_u64(in);
    const char *bytes = take_array(in, length, 1);
    return bytes ? (struct text){bytes, length} : text_of("");
}

static bool is_uncounted(const struct shared *shared) {
    return shared->references == 0 && shared->destroy == NULL;
}

/* Rank and trust. */

static void put_vector(struct image_writer *writer, const struct rank_vector *vector,
                       struct buffer *head) {
    rank_vector_encode_head(vector, head);
    put_encoded(writer, head);
    for (uint32_t i = 0; i < vector->page_count; i++) {
        image_append(writer, &uncounted, sizeof uncounted);
        image_append(writer, &vector->pages[i]->peak, sizeof(struct rank_page) - sizeof uncounted);
    }
}

static const struct rank_vector *map_vector(struct decoder *in, const struct snapshot *snapshot) {
    struct decoder head = decoder_of(take_encoded(in));
    size_t count = decoder_left(in) / sizeof(struct rank_page);
    const struct rank_page *pages = take_array(in, count, sizeof *pages);
    if (!decoder_finished(in)) return NULL;
    for (size_t i = 0; i < count; i++) {
        if (!is_uncounted(&pages[i].shared)) return NULL;
    }
    return rank_vector_borrow(&head, pages, count, snapshot);
}

static void put_trust(struct image_writer *writer, const struct trust *trust, struct buffer *head) {
    trust_encode_head(trust, head);
    put_encoded(writer, head);
    put_vector(writer, trust->vector, head);
}

static const struct trust *map_trust(struct decoder *in, const struct snapshot *snapshot) {
    struct decoder head = decoder_of(take_encoded(in));
    struct trust *trust = trust_decode_head(&head, snapshot);
    trust->vector = map_vector(in, snapshot);
    if (trust->vector && decoder_finished(&head)) return trust;
    shared_release(trust);
    return NULL;
}

/* Trending. */

static void encode_ranking(const struct ranking *ranking, struct buffer *out) {
    encode_varint(out, ranking->count);
    for (uint32_t i = 0; i < ranking->count; i++) {
        encode_varint(out, ranking->items[i].node);
        encode_double(out, ranking->items[i].score);
    }
}

static const struct ranking *decode_ranking(struct text bytes, const struct snapshot *snapshot) {
    struct decoder in = decoder_of(bytes);
    uint32_t count = decode_count(&in, 1 + sizeof(double));
    struct ranking *ranking = NULL;
    struct error unused;
    if (ranking_create(count, &ranking, &unused) != STATUS_OK) return NULL;
    for (ranking->count = 0; ranking->count < count; ranking->count++) {
        node_id node = decode_below(&in, snapshot->node_count);
        ranking->items[ranking->count] = (struct ranked){.node = node, .score = decode_amount(&in)};
    }
    if (decoder_finished(&in)) {
        ranking_sort(ranking, snapshot);
        return ranking;
    }
    shared_release(ranking);
    return NULL;
}

/* Authority: each page of a table that is not empty, after its number. */

static size_t word_count(const struct count_page *page) {
    return 2 * (size_t)page->rows[COUNT_PAGE_ROWS].start;
}

static void put_counts(struct image_writer *writer, const struct count_table *table) {
    for (uint64_t number = 0; number < (uint64_t)table->shelf_count * COUNT_SHELF_PAGES; number++) {
        const struct count_page *page =
            table->shelves[number / COUNT_SHELF_PAGES]->pages[number % COUNT_SHELF_PAGES];
        if (page == NULL) continue;
        image_append(writer, &number, sizeof number);
        image_append(writer, &uncounted, sizeof uncounted);
        image_append(writer, page->rows, sizeof page->rows - sizeof page->rows->total);
        image_align(writer);
        image_append(writer, page->words, word_count(page) * sizeof *page->words);
    }
}

/* In the table of accounts, no count is above its row's total. */
static bool is_sound_page(const struct count_page *page, uint64_t rows, uint64_t key_bound,
                          bool has_totals) {
    if (!is_uncounted(&page->shared)) return false;
    for (uint32_t i = 0; i < COUNT_PAGE_ROWS; i++) {
        if (page->rows[i].start > page->rows[i + 1].start) return false;
    }
    for (uint32_t i = 0; i < COUNT_PAGE_ROWS; i++) {
        struct count_row row = count_page_row(page, i);
        if (row.length > 0 && (i >= rows || row.keys[row.length - 1] >= key_bound)) return false;
        for (uint32_t at = 0; at < row.length; at++) {
            if (at > 0 && row.keys[at - 1] >= row.keys[at]) return false;
            if (row.counts[at] == 0 || (has_totals && row.counts[at] > row.total)) return false;
        }
    }
    return true;
}

static bool map_counts(struct text bytes, uint32_t rows, uint64_t key_bound, bool has_totals,
                       struct count_table *table) {
    struct decoder in = decoder_of(bytes);
    while (decoder_left(&in) > 0) {
        uint64_t number = take_u64(&in);
        const struct count_page *page = take_array(&in, 1, sizeof *page);
        if (page == NULL || !take_array(&in, word_count(page), sizeof *page->words) ||
            number >= ((uint64_t)rows + COUNT_PAGE_ROWS - 1) / COUNT_PAGE_ROWS ||
            !is_sound_page(page, rows - number * COUNT_PAGE_ROWS, key_bound, has_totals)) {
            return false;
        }
        count_table_set_page(table, (uint32_t)number, page);
    }
    return true;
}

enum { AUTHORITY_ACCOUNTS, AUTHORITY_TOPICS };

static const struct authority *map_authority(const struct image_sections *sections,
                                             const struct snapshot *snapshot) {
    struct authority_draft draft = authority_draft_begin(NULL, 0);
    bool sound = map_counts(image_section(sections, IMAGE_AUTHORITY, AUTHORITY_ACCOUNTS),
                            snapshot->node_count, snapshot->topics.count, true,
                            &draft.authority->accounts) &&
                 map_counts(image_section(sections, IMAGE_AUTHORITY, AUTHORITY_TOPICS),
                            snapshot->topics.count, UINT32_MAX, false, &draft.authority->topics);
    const struct authority *authority = NULL;
    authority_draft_end(&draft, sound ? STATUS_OK : STATUS_CORRUPT, &authority);
    return authority;
}

/* The TR model: its settings and landmarks, then each landmark's lists. */

static void encode_settings(const struct tr_settings *settings, struct buffer *out) {
    const struct landmark_rules *rules = &settings->landmarks;
    encode_double(out, settings->alpha);
    encode_double(out, settings->beta);
    encode_double(out, rules->mix);
    encode_varint(out, rules->strategy);
    const uint32_t numbers[] = {
        rules->count,         rules->min_distance,     rules->followers.min,  rules->followers.max,
        rules->following.min, rules->following.max,    rules->seeds,          rules->seed_distance,
        settings->list_size,  settings->listed_topics, settings->query_budget};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) encode_varint(out, numbers[i]);
}

static struct tr_settings decode_settings(struct decoder *in) {
    struct tr_settings settings = {.alpha = decode_amount(in)};
    struct landmark_rules *rules = &settings.landmarks;
    settings.beta = decode_amount(in);
    rules->mix = decode_amount(in);
    rules->strategy = decode_below(in, LANDMARK_STRATEGY_COUNT);
    uint32_t *numbers[] = {&rules->count,           &rules->min_distance,  &rules->followers.min,
                           &rules->followers.max,   &rules->following.min, &rules->following.max,
                           &rules->seeds,           &rules->seed_distance, &settings.list_size,
                           &settings.listed_topics, &settings.query_budget};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) *numbers[i] = decode_below(in, UINT64_MAX);
    if (settings.alpha > 1 || settings.beta > 1) decoder_fail(in);
    return settings;
}

static void put_model(struct image_writer *writer, const struct tr_model *model,
                      struct buffer *out) {
    encode_settings(&model->settings, out);
    encode_varint(out, taxonomy_fingerprint(model->taxonomy));
    encode_varint(out, model->seq);
    encode_double(out, model->beta);
    encode_varint(out, model->authority != NULL);
    encode_varint(out, model->topic_count);
    for (uint32_t i = 0; i < model->topic_count; i++) encode_varint(out, model->topics[i]);
    encode_varint(out, model->landmark_count);
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        const struct landmark *landmark = &model->landmarks[i];
        encode_varint(out, landmark->node);
        encode_varint(out, landmark->stale);
        encode_varint(out, landmark->seq);
        encode_varint(out, landmark->refreshes);
    }
    image_begin(writer, IMAGE_LANDMARKS, 0);
    put_encoded(writer, out);
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        if (model->landmarks[i].lists) landmark_lists_encode(model->landmarks[i].lists, out);
        put_encoded(writer, out);
    }
    const struct authority *authority =
        model->authority ? model->authority : &(struct authority){0};
    image_begin(writer, IMAGE_AUTHORITY, AUTHORITY_ACCOUNTS);
    put_counts(writer, &authority->accounts);
    image_begin(writer, IMAGE_AUTHORITY, AUTHORITY_TOPICS);
    put_counts(writer, &authority->topics);
}

static const struct tr_model *map_model(struct decoder *in, const struct image_sections *sections,
                                        const struct snapshot *snapshot,
                                        const struct taxonomy *taxonomy, bool with_lists) {
    struct decoder head = decoder_of(take_encoded(in));
    struct tr_settings settings = decode_settings(&head);
    struct tr_model *model = tr_model_create(&settings, taxonomy);
    /* Lists that were scored under other similarities would give wrong answers. */
    bool same_scores = decode_varint(&head) == taxonomy_fingerprint(taxonomy);
    model->seq = decode_varint(&head);
    model->beta = decode_amount(&head);
    bool has_authority = decode_below(&head, 2);
    model->topic_count = decode_below(&head, TOPIC_QUERY_CAPACITY + 1);
    for (uint32_t i = 0; i < model->topic_count; i++) {
        model->topics[i] = decode_below(&head, snapshot->topics.count);
        if (i > 0 && model->topics[i] <= model->topics[i - 1]) decoder_fail(&head);
    }
    model->landmark_count = decode_count(&head, 4);
    model->landmarks = mem_zeroed(model->landmark_count, sizeof *model->landmarks);
    for (uint32_t i = 0; i < model->landmark_count; i++) {
        struct landmark *landmark = &model->landmarks[i];
        landmark->node = decode_below(&head, snapshot->node_count);
        landmark->stale = decode_below(&head, 2) || !same_scores;
        landmark->stale_since = landmark->seq = decode_varint(&head);
        landmark->refreshes = decode_varint(&head);
        if (i > 0 && landmark->node <= landmark[-1].node) decoder_fail(&head);
    }
    if (has_authority) model->authority = map_authority(sections, snapshot);
    bool sound = decoder_finished(&head) && model->beta > 0 && model->beta < 1 &&
                 has_authority == (model->authority != NULL);
    for (uint32_t i = 0; sound && i < model->landmark_count; i++) {
        struct text lists = take_encoded(in);
        if (!with_lists || !same_scores || lists.length == 0) continue;
        model->landmarks[i].lists = landmark_lists_decode(lists, snapshot);
        sound = model->landmarks[i].lists != NULL;
    }
    if (sound && decoder_finished(in)) return model;
    shared_release(model);
    return NULL;
}

/* The directory: four arrays, each after its length. */

static void put_array(struct image_writer *writer, const void *items, uint64_t count, size_t size) {
    image_append(writer, &count, sizeof count);
    image_append(writer, items, count * size);
    image_align(writer);
}

static void put_directory(struct image_writer *writer, const struct directory *directory) {
    struct directory_parts parts = directory_parts(directory);
    put_array(writer, parts.most_followed.nodes, parts.most_followed.count, sizeof(node_id));
    put_array(writer, parts.last_active.nodes, parts.last_active.count, sizeof(node_id));
    put_array(writer, parts.listed.nodes, parts.listed.count, sizeof(node_id));
    put_array(writer, parts.topics, parts.topic_count, sizeof *parts.topics);
}

static struct listing take_listing(struct decoder *in, uint64_t most, uint32_t node_count) {
    uint64_t count = take_u64(in);
    const node_id *nodes = take_array(in, count, sizeof *nodes);
    bool sound = nodes && count <= most;
    for (uint64_t i = 0; sound && i < count; i++) sound = nodes[i] < node_count;
    if (!sound) decoder_fail(in);
    return (struct listing){nodes, (uint32_t)count};
}

static const struct directory *map_directory(struct decoder *in, const struct snapshot *snapshot) {
    struct directory_parts parts = {0};
    parts.most_followed = take_listing(in, DIRECTORY_LEADERS, snapshot->node_count);
    parts.last_active = take_listing(in, DIRECTORY_LEADERS, snapshot->node_count);
    parts.listed = take_listing(in, UINT32_MAX, snapshot->node_count);
    uint64_t count = take_u64(in);
    parts.topics = take_array(in, count, sizeof *parts.topics);
    if (!decoder_finished(in) || count > snapshot->topics.count) return NULL;
    for (; parts.topic_count < count; parts.topic_count++) {
        struct directory_topic topic = parts.topics[parts.topic_count];
        if (topic.count > DIRECTORY_PER_TOPIC || !isfinite(topic.rarity) ||
            (uint64_t)topic.start + topic.count > parts.listed.count) {
            return NULL;
        }
    }
    return directory_borrow(parts);
}

static void put_whole(struct image_writer *writer, uint32_t kind, uint32_t index,
                      struct buffer *bytes) {
    image_begin(writer, kind, index);
    image_append(writer, bytes->data, bytes->length);
    bytes->length = 0;
}

void image_put_results(struct image_writer *writer, const struct image_results *results) {
    struct buffer bytes = {0};
    if (results->rank) {
        image_begin(writer, IMAGE_RANK, 0);
        put_vector(writer, results->rank, &bytes);
    }
    if (results->trust) {
        image_begin(writer, IMAGE_TRUST, 0);
        put_trust(writer, results->trust, &bytes);
    }
    if (results->trending) {
        encode_ranking(results->trending, &bytes);
        put_whole(writer, IMAGE_TRENDING, 0, &bytes);
    }
    if (results->tr) put_model(writer, results->tr, &bytes);
    if (results->directory) {
        image_begin(writer, IMAGE_DIRECTORY, 0);
        put_directory(writer, results->directory);
    }
    if (results->blend) {
        blend_encode(results->blend, &bytes);
        put_whole(writer, IMAGE_BLEND, 0, &bytes);
    }
    for (uint32_t method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        if (results->communities[method] == NULL) continue;
        catalog_encode(results->communities[method], &bytes);
        put_whole(writer, IMAGE_COMMUNITIES, method, &bytes);
    }
    if (results->next_community_id) {
        buffer_append(&bytes, &results->next_community_id, sizeof results->next_community_id);
        put_whole(writer, IMAGE_NEXT_COMMUNITY_ID, 0, &bytes);
    }
    buffer_free(&bytes);
}

static enum status require(const void *result, const char *name, struct error *err) {
    if (result) return STATUS_OK;
    return error_set(err, STATUS_CORRUPT, "the image is damaged, in its %s", name);
}

static enum status map_section(const struct image_section *section,
                               const struct image_sections *sections,
                               const struct snapshot *snapshot, const struct taxonomy *taxonomy,
                               unsigned wanted, struct image_results *out, struct error *err) {
    struct decoder in = decoder_of(section->bytes);
    if (section->kind == IMAGE_COMMUNITIES) {
        if (!(wanted & IMAGE_WANT_COMMUNITIES) || section->index >= COMMUNITY_METHOD_COUNT)
            return STATUS_OK;
        const struct catalog **catalog = &out->communities[section->index];
        TRY(catalog_decode(section->bytes, snapshot, catalog, err));
        return require((*catalog)->method == section->index ? *catalog : NULL, "communities", err);
    }
    if (section->index != 0) return STATUS_OK;
    switch (section->kind) {
    case IMAGE_RANK: return require(out->rank = map_vector(&in, snapshot), "PageRank", err);
    case IMAGE_TRUST: return require(out->trust = map_trust(&in, snapshot), "trust", err);
    case IMAGE_TRENDING:
        out->trending = decode_ranking(section->bytes, snapshot);
        return require(out->trending, "trending accounts", err);
    case IMAGE_LANDMARKS:
        out->tr = map_model(&in, sections, snapshot, taxonomy, wanted & IMAGE_WANT_LANDMARK_LISTS);
        return require(out->tr, "authority or landmarks", err);
    case IMAGE_DIRECTORY:
        return require(out->directory = map_directory(&in, snapshot), "leading accounts", err);
    case IMAGE_BLEND: return blend_decode(section->bytes, &out->blend, err);
    case IMAGE_NEXT_COMMUNITY_ID:
        out->next_community_id = take_u64(&in);
        return require(decoder_finished(&in) ? out : NULL, "next community id", err);
    default: return STATUS_OK;
    }
}

enum status image_map_results(const struct image_sections *sections,
                              const struct snapshot *snapshot, const struct taxonomy *taxonomy,
                              unsigned wanted, struct image_results *out, struct error *err) {
    struct image_results results = {0};
    enum status st = STATUS_OK;
    for (size_t i = 0; i < sections->count && st == STATUS_OK; i++) {
        st = map_section(&sections->items[i], sections, snapshot, taxonomy, wanted, &results, err);
    }
    if (st == STATUS_OK) {
        *out = results;
    } else {
        image_results_release(&results);
    }
    return st;
}

void image_results_release(struct image_results *results) {
    const void *each[] = {results->rank, results->trust,     results->trending,
                          results->tr,   results->directory, results->blend};
    for (size_t i = 0; i < COUNT_OF(each); i++) shared_release(each[i]);
    for (int method = 0; method < COMMUNITY_METHOD_COUNT; method++) {
        shared_release(results->communities[method]);
    }
    *results = (struct image_results){0};
}
