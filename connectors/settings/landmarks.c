#include "connectors/settings/landmarks.h"

#include "connectors/taxonomy/taxonomy_file.h"
#include "core/topic/query.h"

#define AT(member) offsetof(struct landmark_settings, member)

static const struct config_key keys[] = {
    {.name = "recommend.alpha",
     .type = CONFIG_DOUBLE,
     .offset = AT(tr.alpha),
     .fallback = "0.85",
     .min = 0.001,
     .max = 1,
     .help = "TR: how much less each later follow of a walk counts"},
    {.name = "recommend.beta",
     .type = CONFIG_DOUBLE,
     .offset = AT(tr.beta),
     .fallback = "0.0005",
     .min = 0,
     .max = 1,
     .exclusive = true,
     .help = "TR and Katz: how much less each longer walk counts; halved until the sums converge"},
    {.name = "topics.similarity",
     .type = CONFIG_STRING,
     .offset = AT(similarity),
     .fallback = "exact",
     .help = "How topics match: exact, wordnet, or a file of child<TAB>parent lines"},
    {.name = "topics.wordnet_path",
     .type = CONFIG_STRING,
     .offset = AT(wordnet_path),
     .fallback = "/usr/share/wordnet",
     .help = "The directory with WordNet's database"},
    {.name = "topics.senses",
     .type = CONFIG_LIST,
     .offset = AT(senses),
     .help = "WordNet senses to use in place of a word's first, such as rock:6,java:3"},
    {.name = "landmarks.count",
     .type = CONFIG_U32,
     .offset = AT(tr.landmarks.count),
     .fallback = "100",
     .max = 10000,
     .help = "Accounts whose TR scores are kept in lists"},
    {.name = "landmarks.list_size",
     .type = CONFIG_U32,
     .offset = AT(tr.list_size),
     .fallback = "1000",
     .min = 1,
     .max = 100000,
     .help = "Accounts in each list"},
    {.name = "landmarks.topics",
     .type = CONFIG_U32,
     .offset = AT(tr.listed_topics),
     .fallback = "32",
     .max = TOPIC_QUERY_CAPACITY,
     .help = "How many of the most-used topics get lists"},
    {.name = "landmarks.strategy",
     .type = CONFIG_CHOICE,
     .offset = AT(tr.landmarks.strategy),
     .fallback = "in-deg",
     .choices = landmark_strategy_names,
     .help = "How landmarks are chosen"},
    {.name = "landmarks.min_distance",
     .type = CONFIG_U32,
     .offset = AT(tr.landmarks.min_distance),
     .fallback = "0",
     .max = 16,
     .help = "Fewest follows from one landmark to another; 0 for any"},
    {.name = "landmarks.min_followers",
     .type = CONFIG_U32,
     .offset = AT(tr.landmarks.followers.min),
     .fallback = "50",
     .max = UINT32_MAX,
     .help = "btw-fol and combine2: fewest followers of a landmark"},
    {.name = "landmarks.max_followers",
     .type = CONFIG_U32,
     .offset = AT(tr.landmarks.followers.max),
     .fallback = "5000",
     .max = UINT32_MAX,
     .help = "btw-fol and combine2: most followers of a landmark"},
    {.name = "landmarks.min_following",
     .type = CONFIG_U32,
     .offset = AT(tr.landmarks.following.min),
     .fallback = "50",
     .max = UINT32_MAX,
     .help = "btw-pub and combine2: fewest accounts that a landmark follows"},
    {.name = "landmarks.max_following",
     .type = CONFIG_U32,
     .offset = AT(tr.landmarks.following.max),
     .fallback = "5000",
     .max = UINT32_MAX,
     .help = "btw-pub and combine2: most accounts that a landmark follows"},
    {.name = "landmarks.seeds",
     .type = CONFIG_U32,
     .offset = AT(tr.landmarks.seeds),
     .fallback = "256",
     .min = 1,
     .max = 65536,
     .help = "central, out-cen and combine: accounts sampled to measure reach"},
    {.name = "landmarks.seed_distance",
     .type = CONFIG_U32,
     .offset = AT(tr.landmarks.seed_distance),
     .fallback = "2",
     .min = 1,
     .max = 16,
     .help = "central, out-cen and combine: follows within which a seed counts"},
    {.name = "landmarks.mix",
     .type = CONFIG_DOUBLE,
     .offset = AT(tr.landmarks.mix),
     .fallback = "0.5",
     .max = 1,
     .help = "combine and combine2: the weight of central, or of btw-fol, against the other part"},
    {.name = "landmarks.query_budget",
     .type = CONFIG_U32,
     .offset = AT(tr.query_budget),
     .fallback = "100000",
     .min = 100,
     .max = 10000000,
     .help = "Most follows and list entries that one tr query reads"},
    {.name = "landmarks.cpu_share",
     .type = CONFIG_DOUBLE,
     .offset = AT(cpu_share),
     .fallback = "0.2",
     .min = 0.001,
     .max = 1,
     .reloadable = true,
     .help = "Share of one processor for keeping authority and lists fresh"},
    {0},
};

enum status landmark_settings_taxonomy(const struct landmark_settings *settings,
                                       struct taxonomy **out, struct error *err) {
    enum status st = STATUS_OK;
    if (strcmp(settings->similarity, "exact") == 0) {
        *out = NULL;
    } else if (strcmp(settings->similarity, "wordnet") == 0) {
        struct pinned_senses pins = {settings->senses.items, settings->senses.count};
        st = wordnet_read(settings->wordnet_path, pins, out, err);
    } else {
        st = taxonomy_read_file(settings->similarity, out, err);
    }
    if (st == STATUS_OK) return st;
    return error_context(err, STATUS_INVALID, "topics.similarity (exact, wordnet or a file)");
}

static enum status check_range(struct degree_range range, const char *name, struct error *err) {
    if (range.min <= range.max) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "landmarks.min_%s (%u) is above landmarks.max_%s (%u)",
                     name, range.min, name, range.max);
}

static enum status check(const void *values, struct error *err) {
    const struct landmark_settings *settings = values;
    TRY(check_range(settings->tr.landmarks.followers, "followers", err));
    TRY(check_range(settings->tr.landmarks.following, "following", err));
    if (settings->senses.count > 0 && strcmp(settings->similarity, "wordnet") != 0) {
        return error_set(err, STATUS_INVALID, "topics.senses needs topics.similarity = wordnet");
    }
    struct taxonomy *taxonomy = NULL;
    TRY(landmark_settings_taxonomy(settings, &taxonomy, err));
    taxonomy_destroy(taxonomy);
    return STATUS_OK;
}

const struct config_table landmark_config = {
    .keys = keys, .size = sizeof(struct landmark_settings), .check = check};
