/* The two steps of a build that span all accounts. */
#include "core/base/sort.h"
#include "core/build/name_set.h"
#include "core/build/newest.h"
#include "core/graph/activity_edit.h"
#include "core/graph/attributes.h"

struct name_list {
    struct buffer bytes;
    size_t *ends;
    size_t capacity;
    uint32_t count;
};

/* The entries of a column of lists, in ascending order of member. */
struct inverted_index {
    struct index_entry {
        uint32_t list;
        uint32_t member;
    } *entries;
    size_t count;
    size_t capacity;
};

struct assembly {
    struct build_rules rules;
    struct name_list names[BUILD_NAME_KINDS];
    struct mapped_account *accounts;
    size_t account_capacity;
    uint64_t *shelf_loads;
    size_t shelf_capacity;
    uint64_t load;
    struct event_clock clock;

    node_id summarised; /* The accounts before this one. */
    struct name_set attribute_sets;
    struct inverted_index posters;
    struct inverted_index set_holders;
    struct inverted_index sets_with;
    struct newest recent_follows;
    struct newest recent_posts;
    uint64_t follow_count;
    uint64_t applied;
};

struct assembly *assembly_create(struct build_rules rules) {
    struct assembly *assembly = mem_zeroed(1, sizeof *assembly);
    assembly->rules = rules;
    name_set_init(&assembly->attribute_sets);
    name_set_intern(&assembly->attribute_sets, text_of("")); /* EMPTY_ATTRIBUTE_SET. */
    return assembly;
}

static void name_list_free(struct name_list *list) {
    buffer_free(&list->bytes);
    free(list->ends);
}

void assembly_destroy(struct assembly *assembly) {
    if (assembly == NULL) return;
    for (int kind = 0; kind < BUILD_NAME_KINDS; kind++) name_list_free(&assembly->names[kind]);
    free(assembly->accounts);
    free(assembly->shelf_loads);
    name_set_free(&assembly->attribute_sets);
    free(assembly->posters.entries);
    free(assembly->set_holders.entries);
    free(assembly->sets_with.entries);
    free(assembly->recent_follows.entries);
    free(assembly->recent_posts.entries);
    free(assembly);
}

static void name_list_add(struct name_list *list, struct text name) {
    buffer_add_text(&list->bytes, name);
    MEM_RESERVE(list->ends, list->capacity, (size_t)list->count + 1);
    list->ends[list->count++] = list->bytes.length;
}

static struct text name_list_at(const void *context, uint32_t id) {
    const struct name_list *list = context;
    size_t start = id ? list->ends[id - 1] : 0;
    return (struct text){buffer_text(&list->bytes).data + start, list->ends[id] - start};
}

static void add_account(struct assembly *assembly, node_id node, struct name_facts facts) {
    MEM_RESERVE(assembly->accounts, assembly->account_capacity, (size_t)node + 1);
    assembly->accounts[node] =
        (struct mapped_account){.life = ACCOUNT_ACTIVE, .first_seen = facts.first_seen};
    uint32_t shelf = node / MAPPED_SHELF_ROWS;
    MEM_RESERVE(assembly->shelf_loads, assembly->shelf_capacity, (size_t)shelf + 1);
    if (node % MAPPED_SHELF_ROWS == 0) assembly->shelf_loads[shelf] = 0;
    assembly->shelf_loads[shelf] += facts.load;
    assembly->load += facts.load;
    event_clock_advance(&assembly->clock, node, facts.last_active);
}

enum status assembly_add_names(struct assembly *assembly, struct text bucket, struct error *err) {
    struct decoder in = decoder_of(bucket);
    for (struct name_record record; decode_name(&in, &record);) {
        struct name_list *list = &assembly->names[record.kind];
        if (list->count == INT32_MAX) {
            return error_set(err, STATUS_TOO_LARGE, "the tables have more than %d %s", INT32_MAX,
                             record.kind == IMAGE_ACCOUNT_NAMES ? "accounts" : "names of one kind");
        }
        if (record.kind == IMAGE_ACCOUNT_NAMES) add_account(assembly, list->count, record.facts);
        name_list_add(list, record.name);
    }
    return block_status(&in, err);
}

/* The name must be in the list, which is in the image's order. */
static uint32_t name_list_find(const struct name_list *list, struct text name) {
    struct hashed_name key = {build_name_hash(name), name};
    uint32_t low = 0;
    for (uint32_t high = list->count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        struct text probe = name_list_at(list, middle);
        if (compare_hashed_names(&(struct hashed_name){build_name_hash(probe), probe}, &key) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* From labels spelled with their topics' names, to the arrays of ids that an image has. */
static void resolve_labels(struct name_list *labels, const struct name_list *topics) {
    struct name_list resolved = {0};
    topic_id ids[EVENT_MAX_TOPICS];
    for (uint32_t label = 0; label < labels->count; label++) {
        struct decoder in = decoder_of(name_list_at(labels, label));
        uint32_t count = 0;
        while (decoder_left(&in) && count < EVENT_MAX_TOPICS) {
            ids[count++] = name_list_find(topics, decode_text(&in));
        }
        sort_u32(ids, count);
        name_list_add(&resolved, (struct text){(const char *)ids, count * sizeof *ids});
    }
    name_list_free(labels);
    *labels = resolved;
}

uint32_t assembly_plan(struct assembly *assembly, uint32_t parts, struct image_writer *dictionaries,
                       struct buffer *out) {
    struct name_list *names = assembly->names;
    resolve_labels(&names[IMAGE_LABELS], &names[IMAGE_TOPIC_NAMES]);
    for (enum image_dictionary kind = 0; kind < BUILD_NAME_KINDS; kind++) {
        image_put_dictionary(dictionaries, kind, names[kind].count, name_list_at, &names[kind]);
    }

    /* A shelf joins a part if most of it fits. So a hub's is nearly alone. */
    uint32_t shelves =
        (names[IMAGE_ACCOUNT_NAMES].count + MAPPED_SHELF_ROWS - 1) / MAPPED_SHELF_ROWS;
    struct build_plan plan = {.rules = assembly->rules,
                              .horizon = event_clock_horizon(&assembly->clock),
                              .part_starts = mem_resize(NULL, shelves, sizeof(node_id))};
    uint64_t room = assembly->load / MAX(parts, 1);
    uint64_t load = 0;
    for (uint32_t shelf = 0; shelf < shelves; shelf++) {
        if (shelf == 0 || load + assembly->shelf_loads[shelf] / 2 > room) {
            plan.part_starts[plan.part_count++] = shelf * MAPPED_SHELF_ROWS;
            load = 0;
        }
        load += assembly->shelf_loads[shelf];
    }
    build_plan_encode(&plan, out);
    free(plan.part_starts);
    return plan.part_count;
}

static void index_add(struct inverted_index *index, uint32_t list, uint32_t member) {
    MEM_RESERVE(index->entries, index->capacity, index->count + 1);
    index->entries[index->count++] = (struct index_entry){list, member};
}

static void read_attributes(struct assembly *assembly, node_id node, struct decoder *in) {
    uint32_t tags[EVENT_MAX_ATTRIBUTES];
    uint32_t count = decode_below(in, EVENT_MAX_ATTRIBUTES + 1);
    if (count == 0) return;
    for (uint32_t i = 0; i < count; i++) {
        tags[i] = decode_below(in, assembly->names[IMAGE_TAG_NAMES].count);
    }
    uint32_t known = assembly->attribute_sets.names.count;
    uint32_t set = name_set_intern(&assembly->attribute_sets,
                                   (struct text){(const char *)tags, count * sizeof *tags});
    for (uint32_t i = 0; set == known && i < count; i++)
        index_add(&assembly->sets_with, tags[i], set);
    index_add(&assembly->set_holders, set, node);
    assembly->accounts[node].attribute_set = set;
}

enum status assembly_add_summary(struct assembly *assembly, struct text summary,
                                 struct error *err) {
    struct decoder in = decoder_of(summary);
    if (decode_varint(&in) != assembly->summarised) decoder_fail(&in);
    node_id end = decode_below(&in, (uint64_t)assembly->names[IMAGE_ACCOUNT_NAMES].count + 1);
    for (; assembly->summarised < end; assembly->summarised++) {
        read_attributes(assembly, assembly->summarised, &in);
        for (uint32_t left = decode_count(&in, 1); left > 0; left--) {
            topic_id topic = decode_below(&in, assembly->names[IMAGE_TOPIC_NAMES].count);
            index_add(&assembly->posters, topic, assembly->summarised);
        }
    }
    assembly->follow_count += decode_varint(&in);
    assembly->applied += decode_varint(&in);
    newest_merge(&assembly->recent_follows, &in);
    newest_merge(&assembly->recent_posts, &in);
    return block_status(&in, err);
}

static enum status put_index(struct image_writer *writer, enum column_name column,
                             const struct inverted_index *index, uint32_t list_count,
                             struct error *err) {
    struct scratch scratch = {0};
    uint64_t *starts = SCRATCH_NEW(&scratch, uint64_t, (size_t)list_count + 2);
    uint32_t *members = SCRATCH_NEW(&scratch, uint32_t, index->count);
    enum status st = scratch_status(&scratch, err);
    if (st != STATUS_OK) goto cleanup;
    for (size_t i = 0; i < index->count; i++) starts[index->entries[i].list + 2]++;
    for (uint32_t list = 0; list < list_count; list++) starts[list + 2] += starts[list + 1];
    for (size_t i = 0; i < index->count; i++) {
        members[starts[index->entries[i].list + 1]++] = index->entries[i].member;
    }
    for (uint32_t first = 0; first < list_count; first += MAPPED_SHELF_ROWS) {
        image_put_shelf(writer, IMAGE_LISTS + column, first / MAPPED_SHELF_ROWS,
                        MIN(list_count - first, MAPPED_SHELF_ROWS), starts + first, members);
    }
cleanup:
    scratch_release(&scratch);
    return st;
}

static struct text dictionary_at(const void *context, uint32_t id) {
    return dictionary_name(context, id);
}

enum status assembly_finish(struct assembly *assembly, uint64_t rows, struct image_writer *writer,
                            struct error *err) {
    uint32_t count = assembly->names[IMAGE_ACCOUNT_NAMES].count;
    if (assembly->summarised != count) {
        return error_set(err, STATUS_INVALID, "the summaries cover only %u of %u accounts",
                         assembly->summarised, count);
    }
    for (node_id first = 0; first < count; first += MAPPED_SHELF_ROWS) {
        image_put_shelf(writer, IMAGE_ACCOUNTS, first / MAPPED_SHELF_ROWS,
                        MIN(count - first, MAPPED_SHELF_ROWS), NULL, assembly->accounts + first);
    }
    const struct dictionary *sets = &assembly->attribute_sets.names;
    image_put_dictionary(writer, IMAGE_ATTRIBUTE_SETS, sets->count, dictionary_at, sets);
    TRY(put_index(writer, COLUMN_POSTERS, &assembly->posters,
                  assembly->names[IMAGE_TOPIC_NAMES].count, err));
    TRY(put_index(writer, COLUMN_SET_HOLDERS, &assembly->set_holders, sets->count, err));
    TRY(put_index(writer, COLUMN_SETS_WITH, &assembly->sets_with,
                  assembly->names[IMAGE_TAG_NAMES].count, err));

    /* A row that lists several attributes has several effects. */
    uint64_t applied = MIN(assembly->applied, rows);
    struct snapshot head = {.seq = rows,
                            .changed_seq = rows,
                            .events = {.applied = applied, .ignored = rows - applied},
                            .follow_count = assembly->follow_count,
                            .account_count = count,
                            .node_count = count,
                            .clock = assembly->clock,
                            .recent_follows = newest_log(&assembly->recent_follows),
                            .recent_posts = newest_log(&assembly->recent_posts)};
    image_put_head(writer, &head);
    return STATUS_OK;
}
