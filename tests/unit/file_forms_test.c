/* Small files, and what each must give. Every one is read whole, and again a byte at a time. */
#include "tests/support/check.h"
#include "tests/support/read_file.h"

struct form {
    const char *text;
    const char *events;
    const char *fault; /* The start of the first; NULL if there must be none. */
    struct file_options options;
};

#define READS(file, wanted, ...)                                                                   \
    { .text = (file), .events = (wanted), __VA_ARGS__ }
#define REFUSED(file, why, ...)                                                                    \
    { .text = (file), .events = "", .fault = (why), __VA_ARGS__ }
#define TWO "follow ann bo; follow cy ann"

static void check_forms(const struct form *forms, size_t count) {
    for (size_t i = 0; i < 2 * count; i++) {
        const struct form *form = &forms[i / 2];
        struct reading got = read_file(text_of(form->text), form->options, i % 2);
        const char *events = buffer_string(&got.events);
        const char *faults = buffer_string(&got.faults);
        bool right_fault = form->fault ? strncmp(faults, form->fault, strlen(form->fault)) == 0
                                       : faults[0] == '\0';
        CHECK(strcmp(events, form->events) == 0 && right_fault, "%s\ngave [%s] and [%s]%s",
              form->text, events, faults, i % 2 ? " in pieces" : "");
        reading_free(&got);
    }
}

TEST(dialects) {
    static const struct form forms[] = {
        READS("ann bo\ncy ann\n", TWO),
        READS("  ann \t bo \r\n\r\n   \ncy\tann", TWO),
        READS("ann,bo\rcy,ann\r", TWO),
        READS("ann; bo;\n;;\ncy; ann;\n", TWO),
        READS("ann|bo\ncy|ann\n\x1a", TWO),
        READS("\xef\xbb\xbfsep=:\r\nann:bo\r\ncy:ann\r\n", TWO),
        READS("ann>bo\ncy>ann\n", TWO, .options.delimiter = ">"),
        READS("```\n| user | target |\n|---|---|\n| ann | bo |\n| cy | ann |\n```\n", TWO),
        READS("Ann Lee\tBo, Jr\n", "follow Ann Lee Bo, Jr"),
        READS("007,7\n", "follow 007 7"),
        READS("", ""),
        READS("# nothing yet\n", ""),
        REFUSED("a,b;c\nd,e;f\n", ": both commas and semicolons"),
        REFUSED("ann\nbo\n", ":1: \"ann\" is one column"),
        REFUSED("1 2 3 4 5\n2 3\n3 1 2\n4 1 2 3\n", ": the rows differ"),
        READS("ann bo\nann lee bo\ncy ann\n", TWO, .fault = ":2: \"ann lee bo\" has 3 columns"),
        REFUSED("PK\x03\x04 and so on", ": this is a zip archive"),
    };
    check_forms(forms, COUNT_OF(forms));
}

TEST(quotes) {
    static const struct form forms[] = {
        READS("\"a, b\" , \"c \"\"d\"\"\"\n", "follow a, b c \"d\""),
        READS("5'9\",o\"k\n", "follow 5'9\" o\"k"),
        READS("user,target,bio\nann,bo,\"x\r\n# y\"\ncy,ann,\n,z,\n", TWO,
              .fault = ":5: user is empty"),
        READS("user,target\n\"dee,eve\nann,bo\ncy,ann\n", TWO,
              .fault = ":2: a quote is not closed"),
        READS("user,target\n\"dee,eve\nann,bo\n\"cy\",ann\n", TWO, .fault = ":2: a quote"),
    };
    check_forms(forms, COUNT_OF(forms));
}

TEST(headers) {
    static const struct form forms[] = {
        READS("Followee ID;FOLLOWER_ID\nbo;ann\nann;cy\n", TWO),
        READS("user_id,follower_id\nbo,ann\nann,cy\n", TWO),
        READS("src dst\nann bo\ncy ann\n", TWO),
        READS(",source,target\n0,ann,bo\n1,cy,ann\n", TWO),
        READS("Follows from user to target\nExported by:,Dee\nuser,target\nann,bo\ncy,ann\n", TWO),
        READS("user,target\nann,bo\n\xef\xbb\xbfuser,target\ncy,ann\n", TWO),
        READS("user,target\nann,target\n", "follow ann target"),
        READS("user,target\n", ""),
        READS("star,fan\nbo,ann\nann,cy\n", TWO,
              .options = {.user_column = "Fan", .target_column = "star"}),
        READS("bo,x,ann\nann,y,cy\n", TWO, .options = {.user_column = "3", .target_column = "1"}),
        READS("who,whom\nann,bo\ncy,ann\n", TWO, .options.header = "1"),
        READS("0,1\n0,1\n", "follow 0 1", .options.header = "1"),
        READS("from,to\nto,from\n", "follow from to; follow to from", .options.header = "none"),
        READS("user1,user2\nuser3,user4\n", "follow user1 user2; follow user3 user4"),
        READS("did:plc:abcdefghijklmnop,x3to45\nu1,u2\nu2,u3\nu3,u4\nu4,u5\nu5,u1\n",
              "follow did:plc:abcdefghijklmnop x3to45; follow u1 u2; follow u2 u3; follow u3 u4; "
              "follow u4 u5; follow u5 u1"),
        READS("blocker,blocked\nann,bo\n", "block ann bo"),
        READS("id,topic\nann,jazz\n", "post ann #jazz", .options.header = "1"),
        REFUSED("from,to\nto,from\n", ":1: \"from,to\" looks like a header, but its words"),
        REFUSED("ann,bo\nfrom,to\ncy,ann\n", ":2: \"from,to\" looks like a header, but the row"),
        REFUSED("who,whom\nann,bo\n", ":1: \"who,whom\" looks like a header"),
        REFUSED("user1,user2\nann,bo\n", ":1: \"user1,user2\" looks like a header"),
        REFUSED("Title\n\nfoo,bar\n1,2\n", ":3: \"foo,bar\" looks like a header"),
        REFUSED("foo,bar\nu1,u2\nu2,u3\nu3,u4\nu4,u5\nu5,u1\n", ":1: \"foo,bar\" looks like"),
        REFUSED("account,followers,following\nann,3,4\n", ":1: this is a table of accounts"),
        REFUSED("user,topic\nann,x\n", ":1: no column is known to hold the target",
                .options.content = CONTENT_FOLLOWS),
        REFUSED("ann,bo\n", ": --user-column \"fan\"", .options.user_column = "fan"),
        REFUSED("id,user,target,time\nann,bo,5\n", ":2: \"ann,bo,5\" has 3 columns, where 4"),
    };
    check_forms(forms, COUNT_OF(forms));
}

TEST(comments_and_tags) {
    static const struct form forms[] = {
        READS("# Directed graph, \"x\n# FromNodeId\tToNodeId\nann\tbo\n#later\ncy\tann\n", TWO),
        READS("# target source\nbo ann\nann cy\n", TWO),
        READS("#target,source\nbo,ann\nann,cy\n", TWO),
        READS("# edges from target to source\nann bo\ncy ann\n", TWO),
        READS("# Undirected graph: x.txt\n1 2\n", "follow 1 2; follow 2 1"),
        READS("ann,bo\n#dee,eve\ncy,ann\n", TWO,
              .fault = ":2: \"#dee,eve\" may be a comment or a row"),
        READS("a,b\n\"#1\",bo\n", "follow a b; follow #1 bo"),
        READS("ann\t#Jazz\nbo\t#a,b\n", "post ann #jazz; post bo #a,b"),
        READS("#jazz ann\n# a comment\n#rock bo\n", "post ann #jazz; post bo #rock"),
        READS("tag,user\n#jazz,ann\n", "post ann #jazz"),
        READS("ann\t#jazz\tremark\n", "post ann #jazz"),
        READS("1 1\n", "post 1 #1", .options.content = CONTENT_TOPICS),
        READS("ann #x\n", "follow ann #x", .options.content = CONTENT_FOLLOWS),
    };
    check_forms(forms, COUNT_OF(forms));
}

TEST(extra_columns) {
    static const struct form forms[] = {
        READS("ann bo 0.5\ncy ann 2\n", TWO),
        READS("ann bo {}\ncy ann {}\n", TWO),
        READS("1 2 5\n1 3 7\n", "follow 1 2; follow 1 3"),
        READS("1 2 1772359200\n", "follow 1 2 @2026-03-01T10:00:00Z"),
        READS("ann jazz 3\n", "post ann #jazz x3", .options.content = CONTENT_TOPICS),
        READS("1 2 1\n1 3 -1\n", "follow 1 2", .fault = ":2: column 3 is \"-1\""),
        READS("1 3 -1\n", "follow 1 3", .options = {.user_column = "1", .target_column = "2"}),
        REFUSED("1,17,42\n2,17,9\n", ":1: \"1,17,42\" has 3 columns and no header"),
        REFUSED("ann,bo,unfollow\n", ":1: \"ann,bo,unfollow\" has 3 columns"),
        READS("user,target,action\nann,bo,unfollow\nann,cy,Block\n",
              "unfollow ann bo; block ann cy"),
        REFUSED("user,target,event_type\nann,bo,remove\n", ":2: type \"remove\" is not an event"),
        READS("user,target,action\nann,bo,x\ncy,ann,y\n", TWO, .options.type_column = "none"),
        READS("user,target,action\nann,bo,create\ncy,ann,\nann,bo,delete\n", TWO,
              .fault = ":4: type \"delete\" acts on the whole account"),
        READS("type,user,target\ndelete,ann,\n", "delete ann"),
        REFUSED("type,user,topic\ndelete,ann,jazz\n", ":2: type \"delete\" acts on"),
        REFUSED("user,followers,following,followed\nann,2,12,true\n",
                ":1: this is a table of accounts"),
        READS("src,dst,deleted_at\nann,bo,NA\ncy,ann,1970-01-01 00:00:00\n", TWO),
        READS("event_id,user,target\n1,ann,bo\n2,cy,ann\n", TWO),
        READS("user,event\nann,bo\ncy,ann\n", TWO, .options.header = "1"),
        READS("src,dst,deleted_at\nann,bo,\ncy,ann,\\N\n1,2,2026-03-01\n", TWO,
              .fault = ":4: column 3 is \"2026-03-01\", which marks the row as deleted"),
        READS("src,dst,is_deleted\nann,bo,False\ncy,ann,0\n1,2,t\n", TWO, .fault = ":4: column 3"),
        READS("src,dst,deleted\nann,bo,1\ncy,ann,1\n", TWO, .options.target_column = "dst"),
        REFUSED("user,followers_count,following\nann,3,12\n", ":1: this is a table of accounts"),
        READS("follower,following,follower_count\nann,bo,3\ncy,ann,1\n", TWO),
    };
    check_forms(forms, COUNT_OF(forms));
}

#define BANNER "%%MatrixMarket matrix coordinate "

TEST(research_formats) {
    static const struct form forms[] = {
        READS(BANNER "real general\n% note\n3 3 2\n1 2 -0.5\n3 1 4\n", "follow 1 2; follow 3 1"),
        READS(BANNER "pattern symmetric\n3 3 1\n2 1\n", "follow 2 1; follow 1 2"),
        READS("%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n",
              "follow 2 1; follow 1 2"),
        READS(BANNER "pattern general\n2 5 1\n1 5\n", "post 1 #5"),
        READS(BANNER "pattern general\n2 2 0\n", ""),
        READS("3 3 2\n1 2\n3 1\n", "follow 1 2; follow 3 1"),
        READS("3 3 3\n1 2\n3 1\n", "follow 1 2; follow 3 1",
              .fault = ": line 1 promises 3 entries"),
        REFUSED(BANNER "real symmetric\n1 2\n", ": this Matrix Market file lacks"),
        REFUSED("%%MatrixMarket matrix array real general\n1 1\n5\n",
                ": this Matrix Market file is a dense"),
        READS("% sym unweighted\n% 1 2 2\n1 2\n", "follow 1 2; follow 2 1"),
        READS("% bip unweighted\n1 1\n", "post 1 #1"),
        READS("% asym positive\n1 2 3 1772359200\n", "follow 1 2 @2026-03-01T10:00:00Z"),
        READS("Source,Target,Type\n1,2,Directed\n3,4,Undirected\n",
              "follow 1 2; follow 3 4; follow 4 3"),
    };
    check_forms(forms, COUNT_OF(forms));
}

TEST(values) {
    static const struct form forms[] = {
        REFUSED("src,dst\n1.23E+17,5\n", ":2: user \"1.23E+17\" was rounded"),
        REFUSED("src;dst\n5;1,23E+17\n", ":2: target \"1,23E+17\" was rounded"),
        REFUSED("src,dst\n12.0,5\n", ":2: user \"12.0\" was formatted"),
        REFUSED("src,dst\n\"1,234\",5\n", ":2: user \"1,234\" was formatted"),
        REFUSED("src,dst\n5,\\N\n", ":2: target \"\\\\N\" marks a missing value"),
        READS("src,dst\n12e45,10.0.0.1\n", "follow 12e45 10.0.0.1"),
        READS("src,dst\n12.0,NULL\n", "follow 12.0 NULL", .options.verbatim_ids = true),
        READS("src,dst\n'@ann,'tis\n", "follow @ann 'tis"),
        READS("src,dst\n1,2\nTotal,2\n", "follow 1 2", .fault = ":3: this is a row of totals"),
        READS("user,tag,count\na,x,12.0\nb,y,\nc,z,1.200\n", "post a #x x12; post b #y",
              .fault = ":4: count \"1.200\""),
        REFUSED("user,tag,count\na,x,0\n", ":2: count must be"),
        READS("user,tags\na,\"x, Y z;w\"\nb,#p #q\n", "post a #x #y z #w; post b #p #q"),
        READS("user\ttags\na\t{x,\"y,z\",NULL}\nb\t['p', \"q\"]\nc\t{}\n",
              "post a #x #y,z; post b #p #q; post c"),
        READS("type,user,target,topics\nFOLLOW,a,b,x\nDelete,b,,\nlike,a,b,\n",
              "follow a b #x; delete b", .fault = ":4: type \"like\""),
        READS("from,to,date\na,b,01/02/2026\nb,a,25/02/2026\n",
              "follow a b @2026-02-01T00:00:00Z; follow b a @2026-02-25T00:00:00Z"),
        REFUSED("from,to,date\na,b,2026-01-01\nb,a,01/02/2026\n", ":3: time \"01/02/2026\" can be"),
        REFUSED("user,tag,date\na,b,46082\n", ":2: time \"46082\" looks like a spreadsheet's"),
    };
    check_forms(forms, COUNT_OF(forms));
}

TEST(row_keys) {
    static const struct form forms[] = {
        READS("id,account_id,target_account_id\n7,1,2\n", "follow 1 2"),
        READS("id,fan,star\n7,1,2\n", "follow 1 2", .options.header = "1"),
        READS("id,user,tag\n7,1,\n", "post 1"),
        READS("id,src,dst\n7,1,2\n", "follow 1 2 =subs/7", .options.table = "subs"),
        READS("Row Key,src,dst\n7,1,2\n", "follow 1 2 =follows/7"),
        READS("row_key,src,dst\nfollows/7,1,2\n", "follow 1 2 =follows/7"),
        READS("row_key,src,dst\nsubs/a/7,1,2\n", "follow 1 2 =subs/a/7", .options.table = "subs"),
        READS("row_key,src,dst\nsubs/7,1,2\n", "follow 1 2 =subs/7; follow 2 1 =subs.reverse/7",
              .options.content = CONTENT_FRIENDSHIPS),
        READS("row_key,src,dst\na/7,1,2\n", "follow 1 2 =follows/a/7",
              .options.key_column = "row_key"),
        READS("id,src,dst\na/7,1,2\n", "follow 1 2 =subs/a/7", .options.table = "subs"),
        READS("id,src,dst\n7,1,2\n", "block 1 2 =blocks/7",
              .options = {.content = CONTENT_BLOCKS, .key_column = "id"}),
        READS("pk,user,tag\n7,1,x\n", "post 1 #x =notes/7",
              .options = {.key_column = "pk", .table = "notes"}),
        READS("id,src,dst\n7,1,2\n", "follow 1 2", .options.key_column = "none"),
        READS("id,user,tag\n7,1,x\n7,1,y\n", "post 1 #x; post 1 #y", .options.table = "posts"),
        READS("id,type,src,dst\n7,follow,1,2\n7,unfollow,,\n",
              "follow 1 2 =follows/7; unfollow =follows/7", .options.key_column = "id"),
        READS("id,src,dst\n7,1,2\n", "follow 1 2 =follows/7; follow 2 1 =follows.reverse/7",
              .options = {.content = CONTENT_FRIENDSHIPS, .table = "follows"}),
    };
    check_forms(forms, COUNT_OF(forms));
}

TEST(encodings) {
    static const struct form forms[] = {
        READS("zo\xeb,\x80\n", "follow zoë €"),
        READS("\xff\xfe\x16\x4e\x0a\x4e", "", .fault = ":1: \"世上\" is one column"),
        READS("\xc0\xed\xed\xe0,bo\n", "follow Анна bo", .options.encoding = "cp1251"),
        REFUSED("a,b\n\xc0\xed\xed\xe0,bo\n", ":2: the text is neither"),
        READS("zoë,a\nzo\xeb,b\n", "follow zoë a", .fault = ":2: user \"zo\\xeb\" is not UTF-8"),
        READS("user,tag\nzoë,caf\xe9\n", "", .fault = ":2: topic \"caf\\xe9\" is not UTF-8"),
    };
    check_forms(forms, COUNT_OF(forms));
}

#define ANN "{\"type\":\"follow\",\"user\":\"ann\",\"target\":\"bo\"}"
#define CY "{\"Type\":\"FOLLOW\",\"USER\":\"cy\",\"target\":\"ann\"}"

TEST(json) {
    static const struct form forms[] = {
        READS("\xef\xbb\xbf// note\n" ANN ",\r\n \r\n" CY, TWO),
        READS("[" ANN "," CY "]", TWO),
        READS("[\n " ANN ",\n 5,\n " CY ",\n]\n", TWO,
              .fault = ":3: an event must be a JSON object"),
        READS("{\n\"type\":\"follow\",\"x\":\"}\\\"\",\n\"user\":\"ann\",\"target\":\"bo\"\n}\n" CY,
              TWO),
        READS(ANN "\n{\"type\":\"follow\",\n" CY "\n", TWO, .fault = ":2: invalid JSON"),
        READS("[" ANN "," CY, TWO, .fault = ": the JSON array is not closed"),
        READS("{\"user\":\"ann\",\"target\":\"bo\"}\n{\"To\":\"ann\",\"From\":\"cy\"}\n", TWO),
        READS("[{\"id\":7,\"user_id\":1,\"tags\":[\"a,b\"]}]", "post 1 #a,b"),
        READS("[{\"id\":7,\"user\":1,\"tags\":[12,null,\"x\"],\"geo\":{}}]",
              "post 1 #12 #x =posts/7", .options.table = "posts"),
        REFUSED("{\"user\":1,\"following\":[\"bo\",\"cy\"]}", ":1: \"following\" must be a single"),
        REFUSED("{\"user\":1,\"tags\":[{\"text\":\"x\"}]}", ":1: \"tags\" must be a list of"),
        REFUSED("{\"src\":1,\"dst\":2,\"weight\":-1}", ":1: column 3 is \"-1\""),
        READS("{\"src\":1,\"dst\":2,\"ts\":1772359200.0}", "follow 1 2 @2026-03-01T10:00:00Z"),
        READS("[{\"fan\":-1,\"star\":2}]", "follow -1 2",
              .options = {.user_column = "fan", .target_column = "star"}),
        REFUSED("[{\"src\":1e17,\"dst\":2}]", ":1: user \"1.0000000000000000e+17\" was rounded"),
        READS("{\"op\":\"d\",\"before\":{\"id\":7},\"source\":{\"table\":\"follows\"}}\nnull\n",
              "unfollow =follows/7"),
        REFUSED("{\"op\":\"t\",\"source\":{\"table\":\"follows\"}}\n", ":1: a truncate"),
        REFUSED("{\"account\":\"ann\",\"followers\":3,\"following\":12}",
                ": this is a table of accounts"),
        READS("{\"event\":\"unfollow\",\"follower_id\":1,\"followee_id\":2}", "unfollow 1 2"),
        REFUSED("{\"src\":1,\"dst\":2,\"deleted\":true}", ":1: column 3 is \"true\""),
        REFUSED("{\"user\":1,\"following\":true}", ":1: \"following\" must be a string or"),
        READS("{\"user\":\"'=x\",\"target\":\"''\"}", "follow '=x ''"),
        REFUSED(ANN, ": this holds events, which go one way",
                .options.content = CONTENT_FRIENDSHIPS),
        READS(ANN, "follow ann bo; follow bo ann",
              .options = {.content = CONTENT_FRIENDSHIPS,
                          .user_column = "user",
                          .target_column = "target"}),
        READS("{\"src\":1,\"dst\":2,\"topic\":false,\"deleted\":0.0}", "follow 1 2"),
        READS("{4f1c},[x]\n", "follow {4f1c} [x]"),
    };
    check_forms(forms, COUNT_OF(forms));
}

TEST(an_event_without_its_type_is_no_row) {
    struct reading got = read_file(text_of("{\"user\":\"x\",\"target\":\"y\"}\n" ANN "\n"),
                                   (struct file_options){0}, 0);
    assert_string_equal(buffer_string(&got.events), "follow ann bo");
    assert_string_equal(buffer_string(&got.faults), ":1: type is missing\n");
    reading_free(&got);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dialects),
        cmocka_unit_test(quotes),
        cmocka_unit_test(headers),
        cmocka_unit_test(comments_and_tags),
        cmocka_unit_test(extra_columns),
        cmocka_unit_test(research_formats),
        cmocka_unit_test(values),
        cmocka_unit_test(row_keys),
        cmocka_unit_test(encodings),
        cmocka_unit_test(json),
        cmocka_unit_test(an_event_without_its_type_is_no_row),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
