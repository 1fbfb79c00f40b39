#include "connectors/columns/names.h"
#include "connectors/text/slice.h"
#include "core/base/memory.h"
#include "tests/support/check.h"

TEST(the_two_accounts_are_found_by_their_words) {
    static const struct {
        const char *header;
        int user;
        int target;
    } cases[] = {
        {"follower_id,followee_id", 0, 1},
        {"followedid,followerid", 1, 0},
        {"id_follow,id_follower,id_following", 1, 2},
        {"followId,userId,followerUserId", 2, 1},
        {"follower_id,user_id,follower_user_id", 2, 1},
        {"f_id,user_followed_id,follower_id", 2, 1},
        {"following_user_id,followed_user_id", 0, 1},
        {"user_id,following_user_id", 0, 1},
        {"user,followed_by", 1, 0},
        {"userID,friendID", 0, 1},
        {"user,author", 0, 1},
        {"user_id,author_id,tags", 0, -1},
        {"author_id,tags", 0, -1},
        {"id,follow_id,user_id", 2, 1},
        {"follow_id,user_id,is_following", 1, -1},
        {"id_to,id_from", 1, 0},
        {"FromNodeId,ToNodeId", 0, 1},
        {":START_ID(User),:END_ID(User),:TYPE", 0, 1},
        {":START_ID(User),:END_ID(Tweet)", 0, -1},
        {"friendship_id,user_id_2,user_id_1", 2, 1},
        {"user_a,user_b", 0, 1},
        {"a,b", -1, -1},
        {"source,id,user_id,target_id", 2, 3},
        {"source,target,user", 0, 1},
        {"user_id,from_user_id", 1, 0},
        {"id,account_id,target_account_id", 1, 2},
        {"follower_name,follower_id,followee_name,followee_id", 1, 3},
        {"user_id,user_name,follower_name", 2, 1},
        {"followable_type,followable_id,follower_type,follower_id,blocked", 3, 1},
        {"user_id,follower_id,blocked", 1, 0},
        {"user_id,blocked_user_id", 0, 1},
        {"user_id,story_id,followed_at", 0, -1},
        {"user_id,follower_count", 0, -1},
        {"start_date,end_date", -1, -1},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct text names[8];
        size_t count = 0;
        for (struct text rest = text_of(cases[i].header); rest.length > 0;) {
            names[count++] = text_take_until(&rest, ',');
        }
        struct column_map map = columns_by_words(names, count);
        CHECK(
            map.index[COLUMN_USER] == cases[i].user && map.index[COLUMN_TARGET] == cases[i].target,
            "%s gave %d and %d", cases[i].header, map.index[COLUMN_USER], map.index[COLUMN_TARGET]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_two_accounts_are_found_by_their_words),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
