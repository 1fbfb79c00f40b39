/* Small files, and what each must give. Every one is read whole, and again a byte at a time. */
#include "tests/support/check.h"
#include "tests/support/read_file.h"

struct form {
    const char *text;
    const char *events;
    const char *fault; /* The start of the first; NULL if there must be none. */
    struct file_options options;
};

#define READS(file, wanted, ...) {.text = (file), .events = (wanted), __VA_ARGS__}
#define REFUSED(file, why, ...) {.text = (file), .events = "", .fault = (why), __VA_ARGS__}
#define TWO "follow ann bo; follow cy ann"

static void check_forms(const struct form *forms, size_t count) {
    size_t wrong = 0;
    for (size_t i = 0; i < 2 * count; i++) {
        const struct form *form = &forms[i / 2];
        struct reading got = read_file(text_of(form->text), form->options, i % 2);
        const char *events = buffer_string(&got.events);
        const char *faults = buffer_string(&got.faults);
        bool right_fault = form->fault ? strncmp(faults, form->fault, strlen(form->fault)) == 0
                                       : faults[0] == '\0';
        if (strcmp(events, form->events) != 0 || !right_fault) {
            print_error("%s\ngave [%s] and [%s]%s\n", form->text, events, faults,
                        i % 2 ? " in pieces" : "");
            wrong++;
            i |= 1;
        }
        reading_free(&got);
    }
    assert_int_equal(wrong, 0);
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
        READS("src,dst,deleted_at\nann,bo,\ncy,ann,\\N\n1,2,2026-03-01\n", TWO),
        READS("src,dst,is_deleted\nann,bo,False\ncy,ann,0\n1,2,t\n", TWO),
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
        READS("{\"user\":1,\"following\":[\"bo\",\"cy\"]}", "follow 1 bo; follow 1 cy"),
        REFUSED("{\"user\":1,\"tags\":[{\"text\":\"x\"}]}", ": \"tags\" must be a list of"),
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
        REFUSED("{\"src\":1,\"dst\":2,\"deleted\":true}", ": \"deleted\" is \"true\""),
        REFUSED("{\"user\":1,\"following\":true}", ": \"following\" holds true and false"),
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

#define NUMBERS "follow 1 2; follow 3 1"

TEST(only_accounts_are_taken_for_accounts) {
    static const struct form forms[] = {
        READS("follower_id,user_id,follower_user_id\n7,2,1\n8,1,3\n", NUMBERS),
        READS("user,following,friend\nann,true,bo\ncy,true,ann\n", TWO),
        READS("id,user_id_1,user_id_2\n7,1,2\n8,3,1\n", NUMBERS),
        READS("user1,user2\nann,bo\ncy,ann\n", TWO),
        READS("user_a,user_b\nuser_c,user_a\n", "follow user_a user_b; follow user_c user_a"),
        READS("followerId,followeeId,since\n1,2,2026-03-01\n", "follow 1 2 @2026-03-01T00:00:00Z"),
        READS("from,to,date\n1,2,46082.5\n3,1,46083\n", NUMBERS),
        READS("from,to,since\n1,2,2020\n3,1,2021\n", NUMBERS),
        READS("user,following\n1,2\n3,1\n", NUMBERS),
        READS("nick,dot\ndl,nick\n", "follow nick dot; follow dl nick"),
        REFUSED("user,blocked\nann,f\nbo,t\n", ":1: \"blocked\" holds true and false"),
        REFUSED("user_id,blocked\n7,0\n8,1\n", ":1: the numbers in \"blocked\" may be flags"),
        REFUSED("user,followed\nann,2026-01-02\n", ":1: \"followed\" holds dates"),
        REFUSED("username,followers\nann,350\n", ":1: the numbers in \"followers\" may be counts"),
        REFUSED("id,name,following\n1,ann,35\n", ":1: the numbers in \"following\" may be counts"),
        REFUSED("user_id,follower_name\n1,ann\n", ":1: the numbers in \"user_id\""),
        REFUSED("follower_id,user_id,following_id\n1,5,6\n2,5,7\n3,6,5\n",
                ":1: \"follower_id\" counts up"),
        READS("from,to,followed\nann,bo,1\ncy,ann,1\n", TWO),
        READS("3\n1 2\n3 1\n", NUMBERS),
        READS("// a note\n1 2\n3 1\n", NUMBERS),
        REFUSED("user,follower,following\nann,10,20\n", ":1: \"follower\" may be a count"),
        REFUSED("user_id,friends,posts\n1,50,7\n", ":1: the numbers in \"friends\" may be counts"),
        REFUSED("seguidor,seguido\na,b\nb,c\nc,a\na,c\nb,a\n",
                ":1: \"seguidor,seguido\" looks like"),
        REFUSED("follows(a, b).\n", ": column 1 holds pieces"),
        REFUSED("'a','b'\n", ": column 1 holds pieces"),
        REFUSED("1,ann\n2,bo\n", ": the numbers in column 1"),
        REFUSED("2026-04-23,775\n2026-04-24,773\n", ": column 1 holds dates"),
        REFUSED("ann,0.25\nbo,0.5\n", ": column 2 holds fractions"),
        REFUSED("(1, 2)\n(3, 1)\n", ": column 1 holds pieces"),
        REFUSED("date,followers\n2026-04-23,775\n", ":1: \"date,followers\" looks like a header"),
        REFUSED("id,user_id,story_id\n1,2,3\n", ":1: \"id,user_id,story_id\" looks like a header"),
        REFUSED("0 1 1\n1 0 0\n0 1 0\n", ":1: this is an adjacency matrix"),
        REFUSED("4 5\n1 2\n2 3\n3 4\n4 1\n1 3\n", ":1: \"4 5\" may be the numbers of"),
    };
    check_forms(forms, COUNT_OF(forms));
}

TEST(rows_that_are_not_in_force) {
    static const struct form forms[] = {
        READS("src,dst,status\nann,bo,accepted\nx,y,PENDING\ncy,ann,Active\ny,x,blocked\n", TWO),
        READS("src,dst,x\nann,bo,accepted\nx,y,pending\ncy,ann,accepted\n", TWO),
        READS("src,dst,is_active\nann,bo,1\nx,y,0\ncy,ann,1\n", TWO),
        READS("src,dst,accepted_at\nann,bo,2026-01-02\nx,y,\ncy,ann,2026-01-02\n", TWO),
        READS("src,dst,unfollowed_at\nann,bo,\nx,y,2026-01-02\ncy,ann,\\N\n", TWO),
        READS("src,dst,is_mutual,muted,show_reblogs\nann,bo,f,t,f\ncy,ann,t,f,t\n", TWO),
        READS(":START_ID(User),:END_ID(User),:TYPE\nann,bo,FOLLOWS\ncy,ann,FOLLOWS\n", TWO),
        READS("ann,bo,follows\ncy,ann,follows\n", TWO),
        READS("fan,star,state\nann,bo,accepted\nx,y,pending\ncy,ann,accepted\n", TWO,
              .options = {.user_column = "fan", .target_column = "star"}),
        READS("{\"src\":1,\"dst\":2,\"accepted\":true}\n{\"src\":2,\"dst\":3,\"accepted\":false}\n",
              "follow 1 2"),
        READS("blocker,blocked,status\nann,bo,blocked\n", "block ann bo"),
        READS("src,dst,status\nann,bo,1\nx,y,0\ncy,ann,1\n", TWO, .options.where = "status = 1"),
        READS("src,dst,status\nann,bo,1\ncy,ann,pending\n", TWO, .options.where = "true"),
        READS("{\"src\":1,\"dst\":2,\"x\":false}\n{\"src\":2,\"dst\":3,\"x\":true}\n", "follow 1 2",
              .options.where = "not x"),
        REFUSED("src,dst\n1,2\n", ":1: --where: no column", .options.where = "status = 1"),
        REFUSED("src,dst,status\nann,bo,1\ncy,ann,0\n", ":2: \"status\" is \"1\", which may mean"),
        REFUSED("src,dst,type\nann,bo,FOLLOWS\ncy,ann,LIKES\n", ":3: \"type\" is \"LIKES\""),
        REFUSED("src,dst,op\nann,bo,follow\nann,bo,unfollow\n", ":3: \"op\" is \"unfollow\""),
        REFUSED("src,dst,relation\nann,bo,following\nann,cy,follower\n", ":3: \"relation\" is"),
        REFUSED("src,dst,label\n1,2,1\n1,3,0\n", ":3: \"label\" is \"0\""),
        REFUSED("src,dst,end_date\n1,2,\n1,3,2026-01-02\n", ":3: \"end_date\" is"),
        REFUSED("src,dst,approved_at\n1,2,\n1,3,\n", ":3: \"approved_at\" is \"\", which would"),
        REFUSED("follower_id,followable_id,followable_type\n1,2,User\n1,2,Band\n",
                ":3: \"followable_type\" is \"Band\""),
        REFUSED("1 2 1\n1 3 0\n", ":1: \"1 2 1\" has 3 columns"),
        READS("src,dst\nann,bo\n", "block ann bo", .options.table = "public.blocks"),
        REFUSED("src,dst\nann,bo\n", ": the rows would be read as follows",
                .options.table = "follow_requests"),
    };
    check_forms(forms, COUNT_OF(forms));
}

#define FAN "follow ann bo; follow ann cy; follow bo ann"
#define FAN_123 "follow 1 2; follow 1 3; follow 2 1"

TEST(shapes_of_public_files) {
    static const struct form forms[] = {
        REFUSED("user_id,other_id,friend,foe\n2,3,1,0\n2,4,1,0\n", ":1: \"friend\" may be a flag"),
        REFUSED("user_id,other_id,friend\n2,3,1\n2,4,0\n", ":3: \"friend\" is \"0\"",
                .options.target_column = "other_id"),
        READS("src,dst,discarded_at\nann,bo,\nann,di,2021-01-01\ncy,ann,\n", TWO),
        READS("src,dst,deletionDate\nann,bo,\nann,di,2021-01-01\ncy,ann,\n", TWO),
        REFUSED("src,dst,soft_deleted\nann,bo,f\nann,di,t\n", ":3: \"soft_deleted\" is \"t\""),
        REFUSED("src,dst,how\nann,bo,follow\nann,di,quote\n", ":3: \"how\" is \"quote\""),
        REFUSED("node1,node2,y\n5,6,1\n5,7,0\n", ":3: \"y\" is \"0\""),
        READS("src,dst,y\nann,bo,0.5\ncy,ann,0\n", TWO),
        READS("user,friends\nann,\"bo, cy\"\nbo,None\n", "follow ann bo; follow ann cy"),
        READS("src,dst\n1,2\n3,nan\n", "follow 1 2", .fault = ":3: target \"nan\" marks"),
        READS("src,dst\nann,nan\n", "follow ann nan"),
    };
    check_forms(forms, COUNT_OF(forms));
}

TEST(lists) {
    static const struct form forms[] = {
        READS("ann: bo, cy\nbo: ann\ncy:\n", FAN),
        READS("ann: [bo, cy]\nbo: [ann]\n", FAN),
        READS("ann=bo,cy\nbo=ann\n", FAN),
        READS("ann -> bo\ncy -> ann\n", TWO),
        READS("ann follows bo, cy\nbo follows ann\n", FAN),
        READS("did:a: did:b\ndid:b: did:a\n", "follow did:a did:b; follow did:b did:a"),
        READS("1:2,3\n2:1\n", FAN_123),
        READS("# by NetworkX\n1 2 3\n2 1\n3\n", FAN_123),
        READS("1 2,3\n2 1\n3 4,5,6\n", FAN_123 "; follow 3 4; follow 3 5; follow 3 6"),
        READS("ann,bo,cy\nbo,ann,\n", FAN),
        READS("Ann Lee,Bo,Cy\nBo,Ann Lee\n",
              "follow Ann Lee Bo; follow Ann Lee Cy; follow Bo Ann Lee"),
        READS("user,follows\nann,bo,cy\nbo,ann\n", FAN),
        READS("user,followers\nann,bo,cy\nbo,ann\n", "follow bo ann; follow cy ann; follow ann bo"),
        READS("1\t2,3\n2\t1\n", FAN_123),
        READS("101\t102,103\n102\t101\n103\t\n", "follow 101 102; follow 101 103; follow 102 101"),
        READS("source,destination\n1,2 3\n2,1\n", FAN_123),
        READS("id,following\n1,\"[2, 3]\"\n2,[1]\n3,[]\n", FAN_123),
        READS("user,friends\nann,\"['bo', 'cy']\"\nbo,['ann']\n", FAN),
        READS("user,followers,following\nann,[bo],\"[bo,cy]\"\n", FAN),
        READS("id_user,follows\n1,\" 2,3,\"\n2,\" 1,\"\n", FAN_123),
        READS("2: 1\n3: 1\n1: 2\n", FAN_123, .options.content = CONTENT_FOLLOWERS),
        READS("1 2 3\n2 1\n", FAN_123, .options.format = FILE_FORMAT_LISTS),
        READS("x: y z\n", "follow x y; follow x z", .options.format = FILE_FORMAT_LISTS),
        READS("1 2 {'weight': 2}\n3 1 {'weight': 1}\n", NUMBERS),
        READS("src,dst\nann,\"Lee, Bo\"\n", "follow ann Lee, Bo"),
        REFUSED("5 7 9\n7 5\n", ": the rows differ"),
        REFUSED("1 2 2 3\n2 1 1\n3 0\n", ": the rows differ"),
        REFUSED("name: ann\ncity: oslo\n", ": the lines are like"),
    };
    check_forms(forms, COUNT_OF(forms));
}

TEST(printed_tables) {
    static const struct form forms[] = {
        READS(" src | dst \n-----+-----\n ann | bo\n cy  | ann\n(2 rows)\n\n", TWO),
        READS("+-----+-----+\n| src | dst |\n+-----+-----+\n| ann | bo  |\n| cy  | ann |\n"
              "+-----+-----+\n2 rows in set (0.00 sec)\n",
              TWO),
        READS("note  src  dst\n----  ---  ---\né é   ann  bo \n      cy   ann\n", TWO),
        READS("┌─────┬─────┐\n│ src │ dst │\n├─────┼─────┤\n│ ann │ bo  │\n│ cy  │ ann │\n"
              "└─────┴─────┘\n",
              TWO),
        READS("src  dst\n---  ---\nann  bo\nannabel  x\ncy   ann\n", TWO, .fault = ":4: "),
    };
    check_forms(forms, COUNT_OF(forms));
}

#define OWN "follow ann bo; follow ann cy"
#define FANS "follow bo ann; follow cy ann"
#define AS_ANN .options.user = "ann"

TEST(one_accounts_own_list) {
    static const struct form forms[] = {
        READS("Account address,Show boosts,Languages\nbo,true,\ncy,false,\"en, da\"\n", OWN,
              AS_ANN),
        READS("bo\ncy\n", OWN, AS_ANN),
        READS("username\nbo\ncy\n", OWN, AS_ANN),
        READS("follower\nbo\ncy\n", FANS, AS_ANN),
        READS("bo\ncy\n", FANS, .options = {.user = "ann", .content = CONTENT_FOLLOWERS}),
        READS("id,name,screen_name,followers_count,following,created_at\n7,B,bo,3,f,2020-01-01\n",
              "follow ann bo", AS_ANN),
        READS("id,name,screen_name\n7,B,bo\n", "follow 5 7", .options.user = "5"),
        READS("[{\"login\":\"bo\",\"id\":7,\"node_id\":\"Mx\",\"type\":\"User\"}]", "follow ann bo",
              AS_ANN),
        READS("[\"bo\",\"cy\"]", OWN, AS_ANN),
        READS("{\"ids\":[2,3],\"next_cursor\":0}", "follow 1 2; follow 1 3", .options.user = "1"),
        READS("window.YTD.follower.part0 = "
              "[\n{\"follower\":{\"accountId\":\"2\",\"userLink\":\"u\"}}]",
              "follow 2 1", .options.user = "1"),
        READS("{\"relationships_following\":[{\"title\":\"bo\",\"string_list_data\":"
              "[{\"timestamp\":1772359200}]}]}",
              "follow ann bo @2026-03-01T10:00:00Z", AS_ANN),
        READS("{\"subject\":{\"did\":\"did:a\",\"handle\":\"a\"},\"followers\":[{\"did\":\"did:b\","
              "\"handle\":\"b\"}]}",
              "follow did:b did:a", .options.user = "did:a"),
        REFUSED(
            "{\"relationships_follow_requests_sent\":[{\"string_list_data\":[{\"value\":\"b\"}]}]}",
            ": the rows would be read as follows", AS_ANN),
        REFUSED("follower,followee\nbo,cy\n", ":1: \"follower\" and \"followee\" name both",
                AS_ANN),
        REFUSED("Account address,Show boosts\nbo@x,true\n",
                ":1: \"Account address,Show boosts\" looks"),
    };
    check_forms(forms, COUNT_OF(forms));
}

TEST(json_documents) {
    static const struct form forms[] = {
        READS("{\"ann\":[\"bo\",\"cy\"],\n\"bo\":[\"ann\"],\"cy\":[]}", FAN),
        READS("{\"1\":[2,3],\"2\":[1]}", FAN_123),
        READS("{\"ann\":{\"following\":[\"bo\",\"cy\"]},\"bo\":{\"following\":[\"ann\"]}}", FAN),
        READS("[{\"user\":\"ann\",\"following\":[\"bo\",\"cy\"],\"followers\":[\"bo\"]}]", FAN),
        READS("[[1,2],[3,1]]", NUMBERS),
        READS("```json\n// note\n{\"1\":[2,3],\"2\":[1]}\n```\n", FAN_123),
        READS("[1, 2]\n[3, 1]\n", NUMBERS),
        READS("[{\"id\":2,\"username\":\"b\",\"following\":[]},{\"id\":1,\"username\":\"a\","
              "\"following\":[2]}]",
              "follow 1 2"),
        READS("[{\"id\":1,\"name\":\"ann\",\"friends\":[\"bo\"]}]", "follow ann bo"),
        READS("{\"users\":[{\"id\":1}],\"follows\":[{\"from\":1,\"to\":2},{\"from\":3,\"to\":1}]}",
              NUMBERS),
        READS("{\"follower\":{\"$oid\":\"ann\"},\"followee\":{\"id\":\"bo\",\"bio\":\"\"}}",
              "follow ann bo"),
        READS("{\"directed\":false,\"nodes\":[{\"id\":1},{\"id\":2}],\"links\":[{\"source\":1,"
              "\"target\":2}]}",
              "follow 1 2; follow 2 1"),
        READS("{\"elements\":{\"nodes\":[{}],\"edges\":[{\"data\":{\"source\":\"ann\",\"target\":"
              "\"bo\"}}]}}",
              "follow ann bo"),
        READS("{\"ann\":[\"jazz\"]}", "post ann #jazz", .options.content = CONTENT_TOPICS),
        REFUSED("{\"ann\":[\"jazz\"]}", ": this JSON maps each key to a list"),
        REFUSED("{\"nodes\":[{\"name\":\"a\"},{\"name\":\"b\"}],\"links\":[{\"source\":0,"
                "\"target\":1}]}",
                ": this is a node-link graph"),
        REFUSED("{\"source\":[1,3],\"target\":[2,1]}", ": this JSON document has several lists"),
        REFUSED("{\"followers\":[\"a\"],\"following\":[\"b\"]}",
                ": this JSON document has several"),
        REFUSED("[{\"id\":1,\"name\":\"Ann\"}]", ": this JSON holds no events"),
    };
    check_forms(forms, COUNT_OF(forms));
}

TEST(other_formats_are_refused_by_name) {
    static const struct form forms[] = {
        REFUSED("<?xml version=\"1.0\"?>\n<graphml xmlns=\"x\">\n", ":2: this is GraphML"),
        REFUSED("<gexf version=\"1.2\">\n", ":1: this is GEXF"),
        REFUSED("<follows>\n <f from=\"a\" to=\"b\"/>\n", ":2: this is XML"),
        REFUSED("graph\n[\n  node [\n id 1\n", ":3: this is GML"),
        REFUSED("*Vertices 2\n1 \"a\"\n", ":1: this is a Pajek"),
        REFUSED("digraph G {\n a -> b\n b -> a\n}\n", ":1: this is Graphviz"),
        REFUSED("nodedef>name VARCHAR,label VARCHAR\n", ":1: this is GDF"),
        REFUSED("c x\np edge 2 1\ne 1 2\n", ":2: this is a DIMACS"),
        REFUSED("INSERT INTO follows (follower_id, followee_id) VALUES\n(1, 2);\n",
                ":1: this is an SQL"),
        REFUSED("COPY public.follows (a, b) FROM stdin;\n1\t2\n\\.\n", ":1: this is an SQL"),
        REFUSED("CREATE (a)-[:FOLLOWS]->(b)\n", ":1: this is Cypher"),
        REFUSED("- from: a\n  to: b\n", ":1: this is YAML"),
        READS("src,dst,bio\nann,bo,\"x\n<b>y</b>\n\"\ncy,ann,\n", TWO),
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
        cmocka_unit_test(only_accounts_are_taken_for_accounts),
        cmocka_unit_test(rows_that_are_not_in_force),
        cmocka_unit_test(shapes_of_public_files),
        cmocka_unit_test(lists),
        cmocka_unit_test(printed_tables),
        cmocka_unit_test(one_accounts_own_list),
        cmocka_unit_test(json_documents),
        cmocka_unit_test(other_formats_are_refused_by_name),
        cmocka_unit_test(an_event_without_its_type_is_no_row),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
