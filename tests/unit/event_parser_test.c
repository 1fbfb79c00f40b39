#include "connectors/formats/event_writer.h"
#include "core/base/rng.h"
#include "core/graph/change.h"
#include "tests/support/check.h"
#include "tests/support/decoded.h"

static const struct event_parser_options both_paths[] = {{0}, {.general_only = true}};

TEST(valid_events) {
    for (size_t path = 0; path < COUNT_OF(both_paths); path++) {
        DECODED_CHECK(
            &both_paths[path],
            GIVES("{'type':'follow','user':'ann','target':'bo'}", "follow ann bo"),
            GIVES("{'type': 'block', 'user': 0, 'target': '007'}", "block 0 007"),
            GIVES(" {'target':-5,'user':18446744073709551615,'type':'dismiss'}\n",
                  "dismiss 18446744073709551615 -5"),
            GIVES("{'type':'follow','user':'\\u00e9','target':'b','topics':[' #Jazz','#']}",
                  "follow \xc3\xa9 b #jazz"),
            GIVES("{'type':'post','user':'a','topics':['X'],'topic':'y','count':3}",
                  "post a #x #y x3"),
            GIVES("{'type':'post','user':'a','topics':null,'ts':null,'count':null}", "post a"),
            GIVES("{'type':'post','user':'a','ts':'2026-03-01T10:00:00Z'}",
                  "post a @1772359200000"),
            GIVES("{'type':'post','user':'a','ts':1772359200.5}", "post a @1772359200500"),
            GIVES("{'type':'post','user':'a','ts':'2999-01-01T00:00:00Z'}", "post a"),
            GIVES("{'type':'delete','user':'a','target':[],'id':1,'op':'c','kind':'x'}",
                  "delete a"),
            GIVES("{'type':'create','user':'a','user':'b'}", "create a"),
            GIVES("{'type':'create','user':'a','x':[123456789012345678901234567890,1e999]}",
                  "create a"),
            GIVES("{'type':'unfollow','row_key':'follows/7'}", "unfollow [follows/7]!"),
            GIVES("{'type':'unfollow','user':'a','row_key':'k','if_known':true}", "unfollow [k]"),
            GIVES("{'type':'unblock','user':1,'target':2,'row_key':'b/7'}", "unblock 1 2 [b/7]"),
            GIVES("{'type':'profile','user':'a','posts':0,'weights':{'X':0.25}}",
                  "profile a #x=0.25 x0"),
            GIVES("{'type':'profile','user':'a','posts':1,'weights':{'x':-0.0}}", "profile a #x=0"),
            GIVES(NULL, "ignored"), GIVES("null", "ignored"));
    }
}

TEST(invalid_events_name_their_fault) {
    for (size_t path = 0; path < COUNT_OF(both_paths); path++) {
        DECODED_CHECK(
            &both_paths[path],
            GIVES("{'type':'follow','user':'a','target':'b'}x", "rejected: invalid JSON"),
            GIVES("{'type':'follow','user':01,'target':'b'}", "rejected: number is malformed"),
            GIVES("\xff\xfe", "rejected: not UTF-8"), GIVES("[]", "rejected: object, not an array"),
            GIVES("{}", "rejected: type is missing"),
            ON_TOPIC("follows", "a", "{'user':'a','target':'b'}", "rejected: type is missing"),
            GIVES("{'type':'Follow','user':'a','target':'b'}", "rejected: unknown type \"Follow\""),
            GIVES("{'type':'unfollow','user':'a'}", "rejected: target is missing"),
            ON_TOPIC("accounts", "a", "{'type':'delete'}", "rejected: user is missing"),
            ON_TOPIC("accounts", "a", "{'type':'delete','id':5}", "rejected: user is missing"),
            ON_TOPIC("accounts", "a", "{'type':'delet','user':'a','id':5}",
                     "rejected: unknown type"),
            GIVES("{'type':'create','user':''}", "rejected: user is empty"),
            GIVES("{'type':'create','user':'a\x7f'}", "rejected: control character"),
            GIVES("{'type':'create','user':1.5}", "rejected: string or an integer"),
            GIVES("{'type':'create','user':18446744073709551616}", "rejected: past 64 bits"),
            GIVES("{'type':'post','user':'a','topics':'x'}", "rejected: array of strings"),
            GIVES("{'type':'post','user':'a','topics':['x',1]}", "rejected: must hold strings"),
            GIVES("{'type':'post','user':'a','count':0}", "rejected: count must"),
            GIVES("{'type':'post','user':'a','count':'2'}", "rejected: count must"),
            GIVES("{'type':'post','user':'a','ts':'2026-02-30T00:00:00Z'}", "rejected: ts must"),
            GIVES("{'type':'follow','row_key':'follows/7'}", "rejected: user is missing"),
            GIVES("{'type':'profile','user':'a'}", "rejected: posts must"),
            GIVES("{'type':'profile','user':'a','posts':1,'weights':{'x':-1}}",
                  "rejected: weight of"));
    }
}

TEST(files_may_use_any_case) {
    DECODED_CHECK(&(struct event_parser_options){.any_case = true},
                  GIVES("{'Type':'FOLLOW','USER':'Ann','Target':'Bo'}", "follow Ann Bo"));
}

TEST(ids_have_a_limit) {
    for (int length = 256; length <= 257; length++) {
        struct buffer value = {0};
        struct buffer shown = {0};
        buffer_printf(&value, "{'type':'create','user':'%0*d'}", length, 1);
        buffer_printf(&shown, "create %0*d", length, 1);
        DECODED_CHECK(both_paths,
                      GIVES(buffer_string(&value),
                            length > 256 ? "rejected: 257 bytes" : buffer_string(&shown)));
        buffer_free(&value);
        buffer_free(&shown);
    }
}

static struct text random_name(struct rng *rng) {
    static const char *const names[] = {"ann",   "7",           "007",
                                        "q\"\\", "\xc3\xa9/ ?", "did:plc:abcdefghijklmnop"};
    return text_of(names[rng_below(rng, COUNT_OF(names))]);
}

static void add_random_event(struct event_batch *batch, struct rng *rng) {
    enum event_type type = rng_below(rng, EVENT_TYPE_COUNT);
    struct event *event = event_batch_add(batch, type);
    bool removal = type == EVENT_UNFOLLOW || type == EVENT_UNHIDE;
    if (type != EVENT_FEEDBACK) event->user = event_batch_keep(batch, random_name(rng));
    if (event_type_has_target(type)) event->target = event_batch_keep(batch, random_name(rng));
    bool keyed = type <= EVENT_POST || type == EVENT_HIDE || type == EVENT_INTERACT || removal;
    if (keyed && rng_below(rng, 2)) {
        event->row_key = event_batch_keep(batch, text_of("table/"));
        if (rng_below(rng, 2)) event->row_schema = event_batch_keep(batch, random_name(rng));
        event->by_row = rng_below(rng, 2);
        event->row_is_new = rng_below(rng, 2);
        event->row_version = rng_next(rng) * rng_below(rng, 2);
    }
    if (removal && event->row_key.length && rng_below(rng, 2)) {
        event->user = event->target = (struct event_text){0};
        event->must_resolve = rng_below(rng, 2);
        event->row_is_prefix = rng_below(rng, 2);
    }
    if (rng_below(rng, 2))
        event->time_ms = (int64_t)(rng_next(rng) >> (20 + rng_below(rng, 40))) - 1000;
    if ((event_type_stores_tag(type) || type == EVENT_INTERACT) && rng_below(rng, 2))
        event->tag = event_batch_keep(batch, random_name(rng));
    if (type == EVENT_HIDE && rng_below(rng, 2)) event->until_ms = (int64_t)(rng_next(rng) >> 20);
    if (type == EVENT_FOLLOW) event->keeps_label = rng_below(rng, 2);
    if (type <= EVENT_UNFOLLOW || type == EVENT_INTERACT || type == EVENT_SHOWN)
        event->restores = rng_below(rng, 2);
    struct change shape = {.type = type, .restores = event->restores};
    for (uint32_t i = 0; i < change_value_count(&shape); i++) {
        bool is_flag = type == EVENT_SHOWN && i == SHOWN_ACCEPTED;
        event_batch_add_value(batch, rng_below(rng, is_flag ? 2 : UINT32_MAX));
    }
    if (type == EVENT_POST) event->count = 1 + rng_below(rng, 3);
    if (type == EVENT_PROFILE) event->count = rng_next(rng);
    struct error err;
    for (uint32_t left = rng_below(rng, 3); left > 0; left--) {
        if (type == EVENT_SHOWN || type == EVENT_ATTRIBUTES) {
            event_batch_add_item(batch, random_name(rng));
        } else if (type == EVENT_FOLLOW || type == EVENT_POST || type == EVENT_PROFILE) {
            struct text topic = left == 2 ? (struct text){"a\0b", 3} : random_name(rng);
            CHECK_OK(event_batch_add_topic(batch, topic, rng_unit(rng), &err));
        }
    }
    if (type == EVENT_ATTRIBUTES) event->count = rng_below(rng, event->item_count + 1);
}

static bool same_text(const struct event_batch *batch, struct event_text a, struct event_text b) {
    return text_equal(event_batch_text(batch, a), event_batch_text(batch, b));
}

static bool same_event(const struct event_batch *batch, const struct event *a,
                       const struct event *b) {
    bool same = a->type == b->type && a->count == b->count && a->must_resolve == b->must_resolve &&
                a->by_row == b->by_row && a->time_ms == b->time_ms &&
                a->item_count == b->item_count && same_text(batch, a->user, b->user) &&
                same_text(batch, a->target, b->target) &&
                same_text(batch, a->row_key, b->row_key) && same_text(batch, a->tag, b->tag) &&
                same_text(batch, a->row_schema, b->row_schema) && a->row_is_new == b->row_is_new &&
                a->row_is_prefix == b->row_is_prefix && a->row_version == b->row_version &&
                a->keeps_label == b->keeps_label && a->restores == b->restores &&
                a->until_ms == b->until_ms;
    for (uint32_t i = 0; same && i < a->item_count; i++) {
        same = same_text(batch, batch->items[a->first_item + i], batch->items[b->first_item + i]);
    }
    for (uint32_t i = 0; same && i < MAX(a->value_count, b->value_count); i++) {
        same = event_value(batch, a, i) == event_value(batch, b, i);
    }
    return same;
}

TEST(written_events_read_back_exactly) {
    struct event_parser *parser = event_parser_create(both_paths);
    struct event_batch batch = {0};
    struct buffer line = {0};
    struct error err;
    for (uint64_t seed = 0; seed < 20000; seed++) {
        event_batch_clear(&batch);
        line.length = 0;
        add_random_event(&batch, &(struct rng){seed});
        event_write(&(struct json_writer){.out = &line}, &batch, batch.events);
        CHECK_OK(event_parse(
            parser, &(struct event_message){.value = buffer_text(&line), .arrival_ms = INT64_MAX},
            &batch, &err));
        CHECK(batch.count == 2 && same_event(&batch, &batch.events[0], &batch.events[1]),
              "seed %" PRIu64 ": %s", seed, buffer_string(&line));
    }
    buffer_free(&line);
    event_batch_free(&batch);
    event_parser_destroy(parser);
}

/* Replaces, inserts or removes a byte. */
static void mutate(struct buffer *text, struct rng *rng) {
    static const char bytes[] = "\"\\{}[],: 0019-.ea#\t\x1f\x7f\x80\xff";
    size_t at = rng_below(rng, (uint32_t)text->length - 1);
    uint32_t kind = rng_below(rng, 3);
    if (kind == 0) {
        memmove(text->data + at, text->data + at + 1, --text->length - at);
        return;
    }
    if (kind == 1) {
        buffer_reserve(text, 1);
        memmove(text->data + at + 1, text->data + at, text->length++ - at);
    }
    text->data[at] = bytes[rng_below(rng, sizeof bytes)];
}

TEST(the_scanner_agrees_with_the_general_parser) {
    static const char *const originals[] = {
        "{\"type\":\"follow\",\"user\":\"did:plc:abcdefgh\",\"target\":1234567890123456789}",
        "{\"type\": \"post\", \"user\": 10, \"topics\": [\"A\", \"b\"], \"count\": 429496729}",
        "{\"type\":\"block\",\"ts\":1772323200,\"target\":\"b\",\"user\":\"a\"}",
        ("{\"type\":\"follow\",\"user\":1,\"target\":2,\"row_key\":\"f/1\",\"row_schema\":\"p\","
         "\"row_is_new\":true,\"by_row\":true,\"version\":1152921504606846976}"),
        "{\"type\":\"unfollow\",\"row_key\":\"f\",\"version\":1,\"version\":2}",
        "{\"type\":\"unblock\",\"row_key\":\"f\",\"user\":1,\"target\":2}",
        "{\"type\":\"unhide\",\"row_key\":\"f\",\"ts\":0}"};
    struct event_parser *scanning = event_parser_create(&both_paths[0]);
    struct event_parser *general = event_parser_create(&both_paths[1]);
    struct event_batch batch = {0};
    struct buffer text = {0};
    struct error err;
    for (uint64_t seed = 0; seed < 100000; seed++) {
        struct rng rng = {seed};
        text.length = 0;
        buffer_add_string(&text, originals[seed % COUNT_OF(originals)]);
        for (uint32_t left = 1 + rng_below(&rng, 2); left > 0; left--) mutate(&text, &rng);
        event_batch_clear(&batch);
        struct event_message message = {.value = buffer_text(&text), .arrival_ms = INT64_MAX};
        event_parse(scanning, &message, &batch, &err);
        event_parse(general, &message, &batch, &err);
        CHECK(batch.rejected == 2 ||
                  (batch.count == 2 && same_event(&batch, &batch.events[0], &batch.events[1])),
              "seed %" PRIu64 ": %s", seed, buffer_string(&text));
    }
    buffer_free(&text);
    event_batch_free(&batch);
    event_parser_destroy(scanning);
    event_parser_destroy(general);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(valid_events),
        cmocka_unit_test(invalid_events_name_their_fault),
        cmocka_unit_test(files_may_use_any_case),
        cmocka_unit_test(ids_have_a_limit),
        cmocka_unit_test(the_scanner_agrees_with_the_general_parser),
        cmocka_unit_test(written_events_read_back_exactly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
