/* A checksum shows that an image is as it was written. This shows that what was written is a graph,
 * since the core indexes arrays by the ids that it reads.
 *
 * That each list agrees with its reverse is checked without random access. Each side sums a product
 * of two hashes over its pairs, and the sums must be equal. */
#include <math.h>

#include "core/graph/activity.h"
#include "core/graph/attributes.h"
#include "core/graph/relation.h"
#include "core/image/reader.h"

enum pair_side { FIRST, SECOND };

static inline uint64_t pair_hash(enum pair_side side, uint32_t id) {
    uint64_t mixed = (id + UINT64_C(1)) *
                     (side == FIRST ? UINT64_C(0x9e3779b97f4a7c15) : UINT64_C(0xd6e8feb86659fd93));
    return mixed ^ mixed >> 32;
}

/* One worker's findings. */
struct findings {
    const char *fault; /* What is wrong; NULL while nothing is. */
    uint32_t id;
    /* By column: its pairs with the owner first, less the same pairs as found elsewhere. */
    uint64_t balance[SNAPSHOT_COLUMN_COUNT];
    uint64_t follows;
    uint64_t active;
    uint64_t deletions;
};

struct verification {
    const struct snapshot *snapshot;
    const char *(*check)(const struct snapshot *snapshot, uint32_t id, struct findings *found);
    struct findings workers[CONTROL_MAX_THREADS];
};

/* Whether the ids ascend and are below `bound`. Adds their hashes to *sum. */
static inline bool check_ids(const uint32_t *ids, uint32_t count, uint32_t bound,
                             enum pair_side side, uint64_t *sum) {
    if (count == 0) return true;
    uint64_t hashes = pair_hash(side, ids[0]);
    bool ascends = true;
    for (uint32_t i = 1; i < count; i++) {
        ascends &= ids[i - 1] < ids[i];
        hashes += pair_hash(side, ids[i]);
    }
    *sum += hashes;
    return ascends && ids[count - 1] < bound;
}

static struct mapped_row row_of(const struct snapshot *snapshot, enum column_name name,
                                uint32_t id) {
    return mapped_row(snapshot->columns[name].mapped, id, column_entry_bytes(name));
}

/* The list of `owner` in that column. */
static bool credit(const struct snapshot *snapshot, enum column_name name, uint32_t owner,
                   uint32_t bound, struct findings *found) {
    struct mapped_row row = row_of(snapshot, name, owner);
    uint64_t sum = 0;
    bool sound = check_ids(row.data, row.count, bound, SECOND, &sum);
    found->balance[name] += sum * pair_hash(FIRST, owner);
    return sound;
}

/* The owners whose lists, in that column, should hold `member`. */
static bool debit(enum column_name name, const uint32_t *owners, uint32_t count, uint32_t bound,
                  uint32_t member, struct findings *found) {
    uint64_t sum = 0;
    bool sound = check_ids(owners, count, bound, FIRST, &sum);
    found->balance[name] -= sum * pair_hash(SECOND, member);
    return sound;
}

static bool starts_ascend(struct mapped_table table) {
    for (uint32_t i = 0; i < table.shelf_count; i++) {
        const struct mapped_shelf *shelf = &table.shelves[i];
        for (uint32_t row = 0; row < shelf->row_count; row++) {
            /* A fall wraps round, and so is too long as well. */
            if (shelf->starts[row + 1] - shelf->starts[row] > INT32_MAX) return false;
        }
    }
    return true;
}

/* After this, any row and any name can be read, and any lookup ends. */
static bool check_layout(const struct snapshot *snapshot) {
    for (enum column_name name = 0; name < SNAPSHOT_COLUMN_COUNT; name++) {
        if (!starts_ascend(snapshot->columns[name].mapped)) return false;
    }
    for (enum image_dictionary which = 0; which < IMAGE_DICTIONARY_COUNT; which++) {
        const struct dictionary *names = image_dictionary_in((struct snapshot *)snapshot, which);
        if (!starts_ascend(names->mapped)) return false;
        for (uint32_t id = 0; id < names->count; id++) {
            uint32_t bytes = mapped_row(names->mapped, id, 1).count;
            if (bytes < names->padding || bytes % names->padding) return false;
        }
        uint64_t used = 0;
        for (uint64_t at = 0; at <= names->slot_mask; at++) used += names->slots[at] != 0;
        if (used != names->count) return false;
    }
    return starts_ascend(snapshot->mapped->profiles);
}

static bool is_sound_name(const struct dictionary *names, uint32_t id, size_t most_bytes) {
    struct text name = dictionary_name(names, id);
    return name.length <= most_bytes && name.data[name.length] == '\0' &&
           (names->padding > 1 || (name.length > 0 && text_is_utf8(name))) &&
           dictionary_find(names, name) == id;
}

static bool are_amounts(const float *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(values[i]) || values[i] < 0) return false;
    }
    return true;
}

static bool check_profile(const struct snapshot *snapshot, node_id node, struct findings *found) {
    struct mapped_row row =
        mapped_row(snapshot->mapped->profiles, node, MAPPED_PROFILE_ELEMENT_BYTES);
    const struct profile *profile = row.data;
    if (profile == NULL) return true;
    size_t bytes = (size_t)row.count * MAPPED_PROFILE_ELEMENT_BYTES;
    if (bytes < sizeof *profile || bytes != image_profile_bytes(profile->count)) return false;
    if (!isfinite(profile->total)) return false;
    for (uint32_t i = 0; i < profile->count; i++) {
        if (!(profile->weights[i] > 0 && profile->weights[i] <= profile->total)) return false;
    }
    return debit(COLUMN_POSTERS, profile_topics(profile).ids, profile->count,
                 snapshot->topics.count, node, found);
}

static bool check_labels(const struct snapshot *snapshot, node_id node) {
    struct mapped_row row = row_of(snapshot, COLUMN_LABELS, node);
    const uint32_t(*pairs)[2] = row.data;
    for (uint32_t i = 0; i < row.count; i++) {
        if (pairs[i][1] >= snapshot->labels.count || (i > 0 && pairs[i - 1][0] >= pairs[i][0]) ||
            !snapshot_has_follow(snapshot, node, pairs[i][0]) ||
            pairs[i][0] >= snapshot->node_count) {
            return false;
        }
    }
    return true;
}

static bool check_holds(const struct snapshot *snapshot, node_id node) {
    struct holds holds = snapshot_holds(snapshot, node);
    for (uint32_t i = 0; i < holds.count; i++) {
        const struct hold *hold = &holds.items[i];
        if (hold->target >= snapshot->node_count || (i > 0 && hold[-1].target > hold->target) ||
            (hold->reason != NO_ID && hold->reason >= snapshot->tags.count)) {
            return false;
        }
    }
    return holds.count <= HOLDS_MAX;
}

static bool check_contacts(const struct snapshot *snapshot, enum column_name name, node_id node) {
    struct contacts contacts = snapshot_contacts(snapshot, name, node);
    for (uint32_t i = 0; i < contacts.count; i++) {
        const struct contact *contact = &contacts.items[i];
        if ((contact->other != NO_ID && contact->other >= snapshot->node_count) ||
            contact->surface >= SURFACE_FIRST_NAMED + snapshot->feedback.named ||
            *(const unsigned char *)&contact->accepted > 1 || !are_amounts(&contact->weight, 1)) {
            return false;
        }
    }
    return contacts.count <= contacts_limit(name);
}

static const char *check_account(const struct snapshot *snapshot, node_id node,
                                 struct findings *found) {
    uint32_t nodes = snapshot->node_count;
    if (!is_sound_name(&snapshot->accounts, node, EVENT_MAX_ID_BYTES)) return "name of account";
    struct account account = snapshot_account(snapshot, node);
    found->active += account.state == ACCOUNT_ACTIVE;
    found->deletions += account.deletions;
    if (account.attribute_set != EMPTY_ATTRIBUTE_SET &&
        !debit(COLUMN_SET_HOLDERS, &account.attribute_set, 1, snapshot->attribute_sets.count, node,
               found)) {
        return "attributes of account";
    }
    for (enum column_name name = 0; name < (int)RELATION_COUNT; name++) {
        struct mapped_row row = row_of(snapshot, name, node);
        if (row.count == 0) continue;
        bool sound =
            relation_table[name].stored
                ? credit(snapshot, name, node, nodes, found) &&
                      !id_list_contains(id_list_of(row.data, row.count), node)
                : debit(relation_table[name].reverse, row.data, row.count, nodes, node, found);
        if (name <= COLUMN_FOLLOWERS) sound &= account.state == ACCOUNT_ACTIVE;
        if (!sound) return "relations of account";
    }
    found->follows += snapshot_following(snapshot, node).count;
    if (!check_labels(snapshot, node)) return "labels of account";
    if (!check_profile(snapshot, node, found)) return "profile of account";
    if (!check_holds(snapshot, node)) return "hidden accounts of account";
    for (enum column_name name = COLUMN_HOLDS + 1; name < SNAPSHOT_COLUMN_COUNT; name++) {
        if (!check_contacts(snapshot, name, node)) return "contacts of account";
    }
    const struct made_counts *made = snapshot_made_counts(snapshot, node);
    const struct gained_counts *gained = snapshot_gained_counts(snapshot, node);
    bool sound = are_amounts(made->counts, COUNT_OF(made->counts)) &&
                 are_amounts(gained->counts, COUNT_OF(gained->counts));
    return sound ? NULL : "activity of account";
}

static const char *check_topic(const struct snapshot *snapshot, topic_id topic,
                               struct findings *found) {
    if (!is_sound_name(&snapshot->topics, topic, EVENT_MAX_TOPIC_BYTES)) return "name of topic";
    return credit(snapshot, COLUMN_POSTERS, topic, snapshot->node_count, found)
               ? NULL
               : "posters of topic";
}

static const char *check_tag(const struct snapshot *snapshot, uint32_t tag,
                             struct findings *found) {
    if (!is_sound_name(&snapshot->tags, tag, EVENT_MAX_TAG_BYTES)) return "name of tag";
    return credit(snapshot, COLUMN_SETS_WITH, tag, snapshot->attribute_sets.count, found)
               ? NULL
               : "sets of tag";
}

static const char *check_label(const struct snapshot *snapshot, uint32_t label,
                               struct findings *found) {
    (void)found;
    struct topic_set topics = snapshot_label_topics(snapshot, label);
    uint64_t unused = 0;
    bool sound = is_sound_name(&snapshot->labels, label, EVENT_MAX_TOPICS * sizeof(topic_id)) &&
                 check_ids(topics.ids, topics.count, snapshot->topics.count, FIRST, &unused);
    return sound ? NULL : "topics of label";
}

static const char *check_set(const struct snapshot *snapshot, uint32_t set,
                             struct findings *found) {
    struct id_block tags = attribute_set_members(snapshot, set);
    bool sound =
        is_sound_name(&snapshot->attribute_sets, set, EVENT_MAX_ATTRIBUTES * sizeof *tags.ids) &&
        (tags.count == 0) == (set == EMPTY_ATTRIBUTE_SET) &&
        debit(COLUMN_SETS_WITH, tags.ids, tags.count, snapshot->tags.count, set, found) &&
        credit(snapshot, COLUMN_SET_HOLDERS, set, snapshot->node_count, found);
    return sound ? NULL : "contents of attribute set";
}

static void check_range(void *context, unsigned worker, size_t begin, size_t end) {
    struct verification *run = context;
    struct findings found = run->workers[worker];
    for (size_t id = begin; id < end && found.fault == NULL; id++) {
        found.fault = run->check(run->snapshot, (uint32_t)id, &found);
        found.id = (uint32_t)id;
    }
    run->workers[worker] = found;
}

static bool check_log(struct recent_log log, uint32_t users, uint32_t targets) {
    for (uint32_t i = 0; i < log.count; i++) {
        struct recent_entry entry = log.entries[i];
        if (entry.user != NO_ID && (entry.user >= users || entry.target >= targets)) return false;
    }
    return true;
}

static bool check_head(const struct snapshot *snapshot, const struct findings *total) {
    for (int i = 0; i < CLOCK_QUORUM; i++) {
        const struct clock_leader *leader = &snapshot->clock.leaders[i];
        if (i > 0 && leader->time > leader[-1].time) return false;
        if (leader->time && leader->node != NO_ID && leader->node >= snapshot->node_count)
            return false;
    }
    return total->follows == snapshot->follow_count && total->active == snapshot->account_count &&
           total->deletions <= snapshot->deletions && snapshot->changed_seq <= snapshot->seq &&
           snapshot->attribute_sets.count > EMPTY_ATTRIBUTE_SET &&
           check_log(snapshot->recent_follows, snapshot->node_count, snapshot->node_count) &&
           check_log(snapshot->recent_posts, snapshot->node_count, snapshot->topics.count);
}

enum status image_verify(const struct snapshot *snapshot, const struct control *control,
                         struct error *err) {
    static const char *(*const checks[IMAGE_DICTIONARY_COUNT])(
        const struct snapshot *, uint32_t, struct findings *) = {check_account, check_topic,
                                                                 check_tag, check_label, check_set};
    if (!check_layout(snapshot)) {
        return error_set(err, STATUS_CORRUPT, "it is damaged: a table's rows are out of place");
    }
    struct verification run = {.snapshot = snapshot};
    for (enum image_dictionary which = 0; which < IMAGE_DICTIONARY_COUNT; which++) {
        run.check = checks[which];
        parallel_for(control, image_dictionary_in((struct snapshot *)snapshot, which)->count,
                     MAPPED_SHELF_ROWS, check_range, &run);
    }
    TRY(control_status(control, err));

    struct findings total = {0};
    for (unsigned worker = 0; worker < control_threads(control); worker++) {
        const struct findings *found = &run.workers[worker];
        if (found->fault) {
            return error_set(err, STATUS_CORRUPT, "it is damaged, in the %s number %u",
                             found->fault, found->id);
        }
        for (int name = 0; name < SNAPSHOT_COLUMN_COUNT; name++)
            total.balance[name] += found->balance[name];
        total.follows += found->follows;
        total.active += found->active;
        total.deletions += found->deletions;
    }
    for (int name = 0; name < SNAPSHOT_COLUMN_COUNT; name++) {
        if (total.balance[name] == 0) continue;
        return error_set(err, STATUS_CORRUPT, "it is damaged: table %d disagrees with its reverse",
                         IMAGE_LISTS + name);
    }
    if (check_head(snapshot, &total)) return STATUS_OK;
    return error_set(err, STATUS_CORRUPT, "it is damaged: its head or logs do not fit its graph");
}
