#include "connectors/settings/feeds.h"
#include "tests/support/check.h"
#include "tests/support/decoded.h"

static const struct event_parser_options defaults = {0};

#define V1(operation, collection, rest)                                                            \
    "{'did':'d:a','time_us':1780000000000001,'kind':'commit','commit':{'operation':'" operation    \
    "','collection':'app.bsky." collection "','rkey':'k'" rest "}}"
#define V2(kind, rest)                                                                             \
    "{'$type':'message','payload':{'$type':'network.bsky.jetstream.subscribeEvents#" kind          \
    "','did':'d:a','time':'2026-05-28T20:26:40.000001Z'" rest "}}"
#define ACCOUNT(fields) "{'did':'d:a','kind':'account','account':{" fields "}}"
#define CHANGE(table, op, before, after)                                                           \
    "{'before':" before ",'after':" after ",'source':{'table':'" table "'},'op':'" op "'}"
#define ROW(key, user, target) "{'id':" #key ",'follower_id':" #user ",'followee_id':" #target "}"
#define WRAPPED(payload) "{'schema':{'type':'struct'},'payload':" payload "}"

#define CONFIGURE(...) configure((const char *const[]){__VA_ARGS__, NULL})

static struct config *configure(const char *const *settings) {
    struct config_sources sources = {.overrides = settings};
    while (settings[sources.override_count]) sources.override_count++;
    struct config *config = NULL;
    struct error err;
    CHECK_OK(config_load((const struct config_table *const[]){&feed_config, NULL}, sources, &config,
                         &err));
    return config;
}

static struct event_parser_options options_of(const struct config *config) {
    const struct feed_settings *settings = config_values(config, &feed_config);
    struct event_parser_options options = settings->parser;
    options.post_window_ms = 1000000;
    return options;
}

TEST(jetstream_commits) {
    DECODED_CHECK(
        &defaults,
        GIVES(V1("create", "graph.follow", ",'record':{'subject':'d:b'}"),
              "follow d:a d:b @1780000000000 [app.bsky.graph.follow/d:a/k]"),
        GIVES(V1("delete", "graph.block", ""), "unblock [app.bsky.graph.block/d:a/k]"),
        GIVES(V1("create", "feed.post",
                 ",'record':{'createdAt':'2026-05-28T20:26:39Z','tags':['Rye',3],'facets':[{'"
                 "features':[{'$type':'app.bsky.richtext.facet#link','tag':'no'},{'$type':'app."
                 "bsky.richtext.facet#tag','tag':'Baking'}]}]}"),
              "post d:a #baking #rye @1779999999000 [app.bsky.feed.post/d:a/k]"),
        GIVES(V1("create", "feed.post", ",'record':{'createdAt':'soon'}"),
              "post d:a @1780000000000 [app.bsky.feed.post/d:a/k]"),
        GIVES(V1("delete", "feed.post", ""), "ignored"),
        GIVES(V1("create", "feed.like", ",'record':{'subject':{}}"), "ignored"),
        GIVES(V1("create", "graph.follow", ",'record':{}"), "rejected: record.subject is missing"),
        GIVES(V1("merge", "graph.follow", ""), "rejected: unknown operation"),
        GIVES(V2("commit", ",'operation':'create','collection':'app.bsky.graph.block','rkey':'k','"
                           "record':{'subject':'d:b'}"),
              "block d:a d:b @1780000000000 [app.bsky.graph.block/d:a/k]"));
}

TEST(jetstream_accounts_and_notices) {
    DECODED_CHECK(
        &defaults, GIVES(ACCOUNT("'active':false,'status':'deleted'"), "delete d:a"),
        GIVES(ACCOUNT("'active':false,'status':'something new'"), "deactivate d:a"),
        GIVES(ACCOUNT("'active':true"), "create d:a + reactivate d:a"),
        GIVES(ACCOUNT(""), "rejected: account.active"),
        GIVES(V2("account", ",'account':{'active':false}"), "deactivate d:a"),
        GIVES("{'did':'d:a','kind':'identity','identity':{}}", "ignored"),
        GIVES(V2("sync", ""),
              "unfollow [app.bsky.graph.follow/d:a/] + unblock [app.bsky.graph.block/d:a/]"),
        GIVES("{'$type':'error','error':'ConsumerTooSlow'}", "ignored"));
}

TEST(debezium_envelopes) {
    DECODED_CHECK(
        &defaults, GIVES(CHANGE("follows", "r", "null", ROW(7, 1, 2)), "follow 1 2 @0 [follows/7]"),
        GIVES(WRAPPED(
                  CHANGE("Blocks", "c", "null", "{'ID':'x','account_id':1,'target_account_id':2}")),
              "block 1 2 [blocks/x]"),
        GIVES(CHANGE("follows", "c", "null", "{'user_id':1,'follower_id':2}"), "follow 2 1"),
        GIVES(CHANGE("follows", "u", ROW(7, 1, 2), ROW(7, 1, 3)),
              "unfollow 1 2 [follows/7] + follow 1 3 [follows/7]"),
        GIVES(CHANGE("follows", "u", ROW(7, 1, 2), ROW(7, 1, 2)), "follow 1 2 [follows/7]"),
        GIVES(CHANGE("follows", "u", "null", ROW(7, 1, 3)), "follow 1 3 [follows/7]"),
        GIVES(CHANGE("follows", "d", ROW(7, 1, 2), "null"), "unfollow 1 2 [follows/7]"),
        GIVES(CHANGE("follows", "d", "{'id':7}", "null"), "unfollow [follows/7]!"),
        GIVES(CHANGE("follows", "d", ROW(7, 0, 0), "null"), "unfollow [follows/7]!"),
        GIVES(CHANGE("follows", "d", "null", "null"), "keyless"),
        GIVES(CHANGE("follows", "d", "{'uuid':'x','follower_id':0,'followee_id':0}", "null"),
              "keyless"),
        GIVES("{'source':{'table':'follows'},'op':'t'}", "truncate"),
        GIVES(CHANGE("likes", "c", "null", ROW(7, 1, 2)), "ignored"),
        GIVES(CHANGE("follows", "c", "null", "{'id':7,'follower_id':1}"),
              "rejected: table follows: the target column is missing"),
        GIVES(CHANGE("follows", "c", "null", "null"), "rejected: no row in after"),
        GIVES(CHANGE("follows", "x", "null", "null"), "rejected: unknown op"));
}

TEST(debezium_posts_and_accounts) {
    DECODED_CHECK(
        &defaults,
        GIVES(CHANGE("posts", "c", "null",
                     "{'id':1,'author_id':2,'tags':['A',null],'created_at':1780000000000000}"),
              "post 2 #a @1780000000000 [posts/1]"),
        GIVES(CHANGE("posts", "c", "null", "{'id':1,'user':2,'topics':'{a,b c}','count':2}"),
              "post 2 #a #b c x2 [posts/1]"),
        GIVES("{'op':'c','after':{'user':2,'topic':'a,b'},'source':{'table':'posts','ts_ms':"
              "1780000000000}}",
              "post 2 #a,b @1780000000000"),
        GIVES("{'op':'c','after':{'user':2,'date':20601},'source':{'table':'posts','ts_ms':"
              "1780000000000}}",
              "post 2 @1779926400000"),
        GIVES("{'op':'r','after':{'user':2},'source':{'table':'posts','ts_ms':0}}", "post 2"),
        GIVES(CHANGE("accounts", "d", "{'id':0}", "null"), "delete 0"),
        GIVES(CHANGE("posts", "u", "null", "{'id':1,'user':2}"), "ignored"),
        GIVES(CHANGE("posts", "d", "{'id':1}", "null"), "ignored"),
        GIVES(CHANGE("accounts", "c", "null", "{'id':5,'type':'Person'}"), "create 5"),
        GIVES(CHANGE("accounts", "c", "null", "{'user_id':5}"), "create 5"),
        GIVES(CHANGE("accounts", "d", "{'id':5}", "null"), "delete 5"));
}

TEST(debezium_bookkeeping_is_ignored) {
    DECODED_CHECK(&defaults, GIVES("{'ts_ms':1780000000000}", "ignored"),
                  GIVES(WRAPPED("{'ts_ms':1780000000000}"), "ignored"),
                  GIVES("{'status':'BEGIN','id':'571:53195829','event_count':null}", "ignored"),
                  GIVES("{'source':{},'ddl':'ALTER TABLE x','tableChanges':[]}", "ignored"),
                  GIVES("{'op':'m','source':{},'message':{}}", "ignored"),
                  GIVES(WRAPPED("null"), "ignored"));
}

TEST(a_flattened_row_finds_its_table) {
    DECODED_CHECK(
        &defaults,
        ON_TOPIC("app.public.follows", "",
                 "{'id':7,'src':1,'dst':2,'__table':'blocks','__source_ts_ms':'1780000000000'}",
                 "block 1 2 @1780000000000 [blocks/7]"),
        ON_TOPIC("app.public.blocks", "", ROW(7, 1, 2), "block 1 2 [public:blocks/7]"),
        ON_TOPIC("app.public.accounts", "", "{'id':5,'type':'Person'}", "attributes 5 x0"),
        ON_TOPIC("posts", "", "{'id':5,'type':'post','user_id':2,'status':'END'}",
                 "post 2 [posts/5]"),
        GIVES(WRAPPED(ROW(7, 1, 2)), "follow 1 2 [follows/7]"),
        GIVES("{'id':7,'blocker_id':1,'blocked_id':2,'__deleted':'false'}", "block 1 2 [blocks/7]"),
        GIVES("{'id':7,'follower_id':null,'followee_id':null,'__deleted':true}",
              "unfollow [follows/7]!"),
        GIVES("{'id':7,'__table':'follows','__op':'d'}", "unfollow [follows/7]!"),
        GIVES("{'id':7,'__table':'likes'}", "ignored"),
        GIVES("{'account':'ann','followers':3,'following':12}", "rejected: type is missing"),
        GIVES("{'id':7,'action':'unfollow','follower_id':1,'followee_id':2}",
              "rejected: cannot tell the row's table"),
        GIVES("{'action':'create','follower_id':1,'followee_id':2}", "follow 1 2"),
        GIVES("{'action':'follow','follower_id':1,'followee_id':2}", "follow 1 2"),
        GIVES("{'id':7,'account_id':1,'target_account_id':2}",
              "rejected: cannot tell the row's table"),
        GIVES("{'id':7,'__deleted':'true'}", "rejected: cannot tell the row's table"));
}

TEST(a_tombstone_is_the_delete_of_a_flattened_row) {
    DECODED_CHECK(
        &defaults,
        ON_TOPIC("follows", "7", NULL, "ignored"), /* As yet, this may be a native stream. */
        ON_TOPIC("cdc", "{'id':7}", NULL, "keyless"),
        ON_TOPIC("app.follows", "{'id':7}", NULL, "unfollow [follows/7]!"),
        ON_TOPIC("app.accounts", WRAPPED("{'id':7}"), "null", "delete 7"),
        ON_TOPIC("cdc", "{'follower_id':1,'followee_id':2}", NULL, "unfollow 1 2"),
        ON_TOPIC("cdc", "{'id':7,'__dbz__physicalTableIdentifier':'a.b.blocks'}", NULL,
                 "unblock [b:blocks/7]!"),
        ON_TOPIC("cdc", "{'id':7}", ROW(7, 1, 2), "follow 1 2 [follows/7]"),
        ON_TOPIC("cdc", "{'id':7}", NULL, "unfollow [follows/7]!"),
        ON_TOPIC("cdc", "7", NULL, "unfollow [follows/7]!"),
        ON_TOPIC("cdc", "'a'", NULL, "unfollow [follows/a]!"),
        ON_TOPIC("cdc", "Struct{id=7}", NULL, "unfollow [follows/7]!"),
        ON_TOPIC("cdc", "{'id':7}", "{'id':7,'__table':'likes'}", "ignored"),
        ON_TOPIC("cdc", "{'id':7}", NULL, "keyless"));
}

TEST(a_tombstone_after_its_delete_is_no_mystery) {
    DECODED_CHECK(&defaults,
                  ON_TOPIC("app.follows", "{'id':7}", CHANGE("follows", "d", "{'id':7}", "null"),
                           "unfollow [follows/7]!"),
                  ON_TOPIC("app.follows", "{'id':7}", NULL, "unfollow [follows/7]"));
}

TEST(a_tombstone_of_another_table_removes_nothing) {
    const char *pair = "{'follower_id':1,'followee_id':2}";
    DECODED_CHECK(&defaults, ON_TOPIC("cdc", "{'id':7}", ROW(7, 1, 2), "follow 1 2 [follows/7]"),
                  ON_TOPIC("cdc", "{'id':7}", "{'id':7,'user_id':3,'post_id':4}",
                           "rejected: cannot tell the row's table"),
                  ON_TOPIC("cdc", "{'id':7}", NULL, "keyless"),
                  ON_TOPIC("cdc", pair, NULL, "unfollow 1 2"));
    DECODED_CHECK(
        &defaults,
        ON_TOPIC("cdc", pair, CHANGE("follows", "c", "null", ROW(7, 1, 2)),
                 "follow 1 2 [follows/7]"),
        ON_TOPIC("cdc", pair, CHANGE("follow_requests", "d", ROW(9, 1, 2), "null"), "ignored"),
        ON_TOPIC("cdc", pair, NULL, "ignored"));
    DECODED_CHECK(&defaults,
                  ON_TOPIC("app.follow_requests", pair, "{'__table':'follow_requests'}", "ignored"),
                  ON_TOPIC("app.follow_requests", pair, NULL, "ignored"));
}

TEST(names_can_be_configured) {
    struct config *config =
        CONFIGURE("kafka.format=debezium", "debezium.follows_table=subs",
                  "debezium.follows_key=uid", "debezium.follows_user=fan",
                  "debezium.follows_target=star", "debezium.follows_deleted=ended_at",
                  "debezium.accounts_user=handle", "debezium.accounts_active=enabled");
    struct event_parser_options options = options_of(config);
    DECODED_CHECK(
        &options, ON_TOPIC("subs", "9", NULL, "unfollow [subs/9]!"),
        GIVES("{'uid':9,'id':1,'fan':'a','star':'b','ended_at':null}", "follow a b [subs/9]"),
        GIVES("{'uid':9,'fan':'a','star':'b','ended_at':'2026-01-01'}", "unfollow a b [subs/9]"),
        GIVES(CHANGE("accounts", "u", "null", "{'id':1,'handle':'a','enabled':0}"), "deactivate a"),
        GIVES(CHANGE("accounts", "d", "{'id':1}", "null"), "keyless"),
        GIVES(CHANGE("accounts", "d", "{'id':1,'handle':0}", "null"), "keyless"),
        GIVES("{'type':'create','user':'a'}", "rejected: cannot tell"));
    config_destroy(config);
}

TEST(a_delete_names_no_account_that_is_only_filler) {
    DECODED_CHECK(
        &defaults, GIVES(CHANGE("follows", "d", ROW(7, 1, 0), "null"), "unfollow [follows/7]!"),
        GIVES(CHANGE("follows", "d", "{'follower_id':1,'followee_id':0}", "null"), "unfollow 1 0"),
        GIVES(CHANGE("follows", "c", "null", ROW(7, 1, 0)), "follow 1 0 [follows/7]"),
        GIVES(CHANGE("follows", "c", "null", ROW(7, 1, true)), "rejected: not a boolean"));
}

TEST(a_routed_partition_counts_as_its_table) {
    const char *key = "{'id':7,'__dbz__physicalTableIdentifier':'app.public.follows_p0'}";
    DECODED_CHECK(&defaults,
                  ON_TOPIC("app.public.follows", key,
                           CHANGE("follows_p0", "c", "null", ROW(7, 1, 2)),
                           "follow 1 2 [follows_p0:follows/7]"),
                  ON_TOPIC("app.public.follows", key, NULL, "unfollow [follows_p0:follows/7]"),
                  ON_TOPIC("app.public.follows", key,
                           CHANGE("follow_requests", "c", "null", ROW(7, 1, 2)), "ignored"),
                  ON_TOPIC("cdc", key, CHANGE("follows_p0", "c", "null", ROW(7, 1, 2)), "ignored"));
}

TEST(the_most_specific_section_matches) {
    struct config *config = CONFIGURE("table.t*.event=follow", "table.t_b*.event=block",
                                      "table.s.t_bc.event=friendship");
    struct event_parser_options options = options_of(config);
    DECODED_CHECK(&options, ON_TOPIC("app.s.t", "", ROW(7, 1, 2), "follow 1 2 [s:t/7]"),
                  ON_TOPIC("app.r.t_bc", "", ROW(7, 1, 2), "block 1 2 [r.t_bc:t_b/7]"),
                  ON_TOPIC("app.S.T_BC", "", ROW(7, 1, 2),
                           "follow 1 2 [s:t_bc/7] + follow 2 1 [s:t_bc.reverse/7]"));
    config_destroy(config);
}

TEST(a_tombstone_finds_its_section) {
    struct config *config =
        CONFIGURE("table.mutes.event=hide", "table.mutes.key=a,b", "table.asks.event=hide");
    struct event_parser_options options = options_of(config);
    DECODED_CHECK(
        &options,
        ON_TOPIC("cdc", "", "{'__table':'mutes','a':'x,y','b':2,'src':3,'dst':4}",
                 "hide 3 4 ~mutes [mutes/x\\,y,2]"),
        ON_TOPIC("cdc", "Struct{a=1,b=2}", NULL, "unhide ~mutes [mutes/1,2]!"),
        ON_TOPIC("cdc", "{'a':1}", NULL, "keyless"),
        ON_TOPIC("cdc", "", "{'__table':'asks','id':1,'src':3,'dst':4}", "hide 3 4 ~asks [asks/1]"),
        ON_TOPIC("cdc", "{'id':1}", NULL, "keyless"));
    config_destroy(config);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(jetstream_commits),
        cmocka_unit_test(jetstream_accounts_and_notices),
        cmocka_unit_test(debezium_envelopes),
        cmocka_unit_test(debezium_posts_and_accounts),
        cmocka_unit_test(debezium_bookkeeping_is_ignored),
        cmocka_unit_test(a_flattened_row_finds_its_table),
        cmocka_unit_test(a_tombstone_is_the_delete_of_a_flattened_row),
        cmocka_unit_test(a_tombstone_after_its_delete_is_no_mystery),
        cmocka_unit_test(a_tombstone_of_another_table_removes_nothing),
        cmocka_unit_test(names_can_be_configured),
        cmocka_unit_test(a_delete_names_no_account_that_is_only_filler),
        cmocka_unit_test(a_routed_partition_counts_as_its_table),
        cmocka_unit_test(the_most_specific_section_matches),
        cmocka_unit_test(a_tombstone_finds_its_section),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
