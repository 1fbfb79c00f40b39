#include "daemon/services/accounts/describe.h"

#include "core/base/shared.h"
#include "core/graph/attributes.h"
#include "daemon/app/app.h"

struct describer describer_open(struct app *app, const struct snapshot *snapshot) {
    size_t count = 0;
    while (app->services[count]) count++;
    struct describer describer = {app->services, snapshot,
                                  mem_zeroed(count, sizeof *describer.pinned)};
    for (size_t i = 0; i < count; i++) {
        if (app->services[i]->pin) describer.pinned[i] = app->services[i]->pin(app);
    }
    return describer;
}

void describer_close(struct describer *describer) {
    for (size_t i = 0; describer->services[i]; i++) shared_release(describer->pinned[i]);
    free(describer->pinned);
}

/* Heaviest first. */
static void put_topics(const struct snapshot *snapshot, const struct profile *profile,
                       struct json_writer *json) {
    struct top_list top;
    top_list_init(&top, profile->count, &snapshot->topics);
    for (uint32_t i = 0; i < profile->count; i++) {
        top_list_offer(&top, profile_topics(profile).ids[i], profile_share_at(profile, i));
    }
    top_list_sort(&top);
    json_open_array(json, "topics");
    for (uint32_t i = 0; i < top.count; i++) {
        json_open_object(json, NULL);
        json_put_text(json, "topic", dictionary_name(&snapshot->topics, top.items[i].id));
        json_put_double(json, "share", top.items[i].score);
        json_close_object(json);
    }
    json_close_array(json);
    top_list_free(&top);
}

static int compare_texts(const void *left, const void *right) {
    return text_compare(*(const struct text *)left, *(const struct text *)right);
}

static void put_attributes(const struct snapshot *snapshot, node_id node,
                           struct json_writer *json) {
    struct id_block ids = attribute_set_members(snapshot, snapshot_attribute_set(snapshot, node));
    struct text names[EVENT_MAX_ATTRIBUTES];
    for (uint32_t i = 0; i < ids.count; i++)
        names[i] = dictionary_name(&snapshot->tags, ids.ids[i]);
    qsort(names, ids.count, sizeof *names, compare_texts);
    json_open_array(json, "attributes");
    for (uint32_t i = 0; i < ids.count; i++) json_put_text(json, NULL, names[i]);
    json_close_array(json);
}

void describe_account(const struct describer *describer, node_id node, struct json_writer *json) {
    const struct snapshot *snapshot = describer->snapshot;
    const struct profile *profile = snapshot_profile(snapshot, node);
    json_put_text(json, "account", snapshot_name(snapshot, node));
    json_put_uint(json, "followers", snapshot_followers(snapshot, node).count);
    json_put_uint(json, "following", snapshot_following(snapshot, node).count);
    json_put_uint(json, "posts", profile->posts);
    put_topics(snapshot, profile, json);
    put_attributes(snapshot, node, json);
    for (size_t i = 0; describer->services[i]; i++) {
        if (describer->services[i]->put_account)
            describer->services[i]->put_account(describer->pinned[i], snapshot, node, json);
    }
}

void describe_topic(const struct describer *describer, topic_id topic, uint32_t accounts,
                    struct json_writer *json) {
    json_put_text(json, "topic", dictionary_name(&describer->snapshot->topics, topic));
    json_put_uint(json, "accounts", accounts);
    for (size_t i = 0; describer->services[i]; i++) {
        if (describer->services[i]->put_topic)
            describer->services[i]->put_topic(describer->pinned[i], topic, json);
    }
}
