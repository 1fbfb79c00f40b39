#include "tools/lab/generate/words.h"

/* Of one size, so that copying a word is two instructions. */
struct padded_word {
    char letters[15];
    uint8_t length;
};

#define W(string) {string, sizeof(string) - 1}

static const struct padded_word adjectives[] = {
    W("amber"),  W("azure"),  W("bold"),   W("brave"),  W("breezy"), W("bright"), W("brisk"),
    W("calm"),   W("candid"), W("cheery"), W("clever"), W("coral"),  W("cosmic"), W("crisp"),
    W("dapper"), W("daring"), W("dusky"),  W("eager"),  W("early"),  W("fancy"),  W("fleet"),
    W("frosty"), W("gentle"), W("glad"),   W("golden"), W("hazel"),  W("hidden"), W("humble"),
    W("indigo"), W("ivory"),  W("jade"),   W("jolly"),  W("keen"),   W("kind"),   W("lively"),
    W("lucky"),  W("lunar"),  W("mellow"), W("merry"),  W("misty"),  W("nimble"), W("noble"),
    W("olive"),  W("plucky"), W("polar"),  W("proud"),  W("quick"),  W("quiet"),  W("rapid"),
    W("rosy"),   W("rustic"), W("sandy"),  W("silver"), W("sleepy"), W("snowy"),  W("solar"),
    W("steady"), W("sunny"),  W("swift"),  W("tidy"),   W("velvet"), W("vivid"),  W("wild"),
    W("witty"),
};

static const struct padded_word animals[] = {
    W("otter"),  W("heron"),  W("badger"),  W("beaver"), W("bison"),   W("camel"),   W("condor"),
    W("coyote"), W("crane"),  W("cricket"), W("dingo"),  W("dolphin"), W("eagle"),   W("egret"),
    W("falcon"), W("ferret"), W("finch"),   W("fox"),    W("gecko"),   W("gibbon"),  W("goose"),
    W("hare"),   W("hawk"),   W("ibex"),    W("ibis"),   W("jaguar"),  W("kestrel"), W("kiwi"),
    W("koala"),  W("lark"),   W("lemur"),   W("llama"),  W("lynx"),    W("magpie"),  W("marmot"),
    W("marten"), W("mole"),   W("moose"),   W("moth"),   W("newt"),    W("ocelot"),  W("orca"),
    W("osprey"), W("owl"),    W("panda"),   W("parrot"), W("pelican"), W("penguin"), W("plover"),
    W("puffin"), W("quail"),  W("raven"),   W("robin"),  W("salmon"),  W("seal"),    W("sparrow"),
    W("stoat"),  W("swan"),   W("tapir"),   W("tiger"),  W("toucan"),  W("walrus"),  W("wombat"),
    W("wren"),
};

static const struct padded_word topics[] = {
    W("jazz"),      W("football"),     W("cooking"),  W("science"),     W("travel"),
    W("film"),      W("politics"),     W("cycling"),  W("photography"), W("gardening"),
    W("chess"),     W("astronomy"),    W("fashion"),  W("history"),     W("climbing"),
    W("poetry"),    W("architecture"), W("baking"),   W("tennis"),      W("painting"),
    W("economics"), W("sailing"),      W("opera"),    W("robotics"),    W("hiking"),
    W("theatre"),   W("coffee"),       W("physics"),  W("pottery"),     W("running"),
    W("medicine"),  W("comics"),       W("surfing"),  W("philosophy"),  W("birds"),
    W("skiing"),    W("linguistics"),  W("knitting"), W("wine"),        W("mathematics"),
};

static void add_word(struct buffer *out, const struct padded_word *word) {
    memcpy(buffer_reserve(out, sizeof *word), word, sizeof *word);
    out->length += word->length;
}

void words_add_account(struct buffer *out, uint32_t account) {
    size_t adjective = account % COUNT_OF(adjectives);
    size_t rest = account / COUNT_OF(adjectives);
    add_word(out, &adjectives[adjective]);
    buffer_add_char(out, '_');
    /* Without the offset, the first 64 accounts would all be the same animal. */
    add_word(out, &animals[(rest + 27 * adjective) % COUNT_OF(animals)]);
    if (rest >= COUNT_OF(animals)) buffer_add_decimal(out, rest / COUNT_OF(animals));
}

void words_add_topic(struct buffer *out, uint32_t topic) {
    add_word(out, &topics[topic % COUNT_OF(topics)]);
    if (topic >= COUNT_OF(topics)) buffer_add_decimal(out, topic / COUNT_OF(topics));
}
