/* Bluesky's Jetstream. Version 1 names the kind of event in "kind", and nests a commit's fields;
 * version 2 names it in the payload's "$type", and has them in the payload itself. */
#include "connectors/formats/columns.h"
#include "connectors/formats/decoding.h"

static const char version_2_prefix[] = "network.bsky.jetstream.subscribeEvents#";

static const struct collection {
    const char *name;
    enum event_type on_create;
    enum event_type on_delete;
} collections[] = {
    {"app.bsky.graph.follow", EVENT_FOLLOW, EVENT_UNFOLLOW},
    {"app.bsky.graph.block", EVENT_BLOCK, EVENT_UNBLOCK},
    {"app.bsky.feed.post", EVENT_POST, EVENT_TYPE_COUNT},
};

static bool version_2_kind(struct json_value payload, struct text *kind) {
    struct text type = json_text(json_get(payload, "$type"));
    size_t length = sizeof version_2_prefix - 1;
    if (type.length < length || memcmp(type.data, version_2_prefix, length) != 0) return false;
    *kind = (struct text){type.data + length, type.length - length};
    return true;
}

static struct json_value payload_of(struct json_value root) {
    struct json_value payload = json_get(root, "payload");
    return json_is_set(payload) ? payload : root;
}

static bool is_error_frame(struct json_value root) {
    return text_is(json_text(json_get(root, "$type")), "error");
}

bool jetstream_recognises(struct json_value root) {
    struct text kind = json_text(json_get(root, "kind"));
    if (kind.length)
        return json_is_set(json_get(root, kind.data)) || json_is_set(json_get(root, "time_us"));
    return version_2_kind(payload_of(root), &kind) || is_error_frame(root);
}

/* A record's key is unique only within its account's collection: "COLLECTION/DID/RKEY". */
static enum status keep_record_key(struct decoding *in, const struct collection *collection,
                                   struct json_value did, struct json_value rkey,
                                   struct event *event, struct error *err) {
    struct digits storage[2];
    struct text account;
    struct text record;
    TRY(field_text(did, "did", &storage[0], &account, err));
    TRY(field_text(rkey, "rkey", &storage[1], &record, err));
    TRY(row_key_keep(in->batch, text_of(collection->name), account, &event->row_key, err));
    size_t room = EVENT_MAX_ROW_KEY_BYTES - event->row_key.length;
    if (record.length == 0 || record.length >= room) {
        return error_set(err, STATUS_INVALID, "rkey is %s", record.length ? "too long" : "empty");
    }
    buffer_add_char(&in->batch->text, '/');
    buffer_add_text(&in->batch->text, record);
    event->row_key.length += (uint32_t)record.length + 1;
    return STATUS_OK;
}

/* Records are written by anyone's client, so a tag of the wrong shape is passed over. */
static enum status add_hashtags(struct decoding *in, struct json_value record, struct error *err) {
    for (struct json_cursor facet = json_walk(json_get(record, "facets")); json_next(&facet);) {
        struct json_cursor feature = json_walk(json_get(facet.value, "features"));
        while (json_next(&feature)) {
            struct text type = json_text(json_get(feature.value, "$type"));
            if (!text_is(type, "app.bsky.richtext.facet#tag")) continue;
            TRY(event_batch_add_topic(in->batch, json_text(json_get(feature.value, "tag")), 0,
                                      err));
        }
    }
    for (struct json_cursor tag = json_walk(json_get(record, "tags")); json_next(&tag);) {
        TRY(event_batch_add_topic(in->batch, json_text(tag.value), 0, err));
    }
    return STATUS_OK;
}

/* The author's client sets createdAt, so it counts only if no later than the relay's own time. */
static void read_time(const struct decoding *in, struct json_value envelope,
                      struct json_value record, struct event *event) {
    int64_t seen_ms = INT64_MAX;
    int64_t created_ms = INT64_MAX;
    if (!field_to_time(json_get(envelope, "time_us"), &seen_ms)) {
        field_to_time(json_get(envelope, "time"), &seen_ms);
    }
    field_to_time(json_get(record, "createdAt"), &created_ms);
    int64_t ms = MIN(seen_ms, created_ms);
    if (ms != INT64_MAX) decoding_set_time(in, event, ms);
}

static enum status read_record(struct decoding *in, struct json_value envelope,
                               struct json_value record, struct event *event, struct error *err) {
    if (json_kind(record) != JSON_OBJECT)
        return error_set(err, STATUS_INVALID, "record is missing");
    TRY(field_keep_id(in, json_get(envelope, "did"), "did", &event->user, err));
    read_time(in, envelope, record, event);
    if (event->type == EVENT_POST) return add_hashtags(in, record, err);
    return field_keep_id(in, json_get(record, "subject"), "record.subject", &event->target, err);
}

static const struct collection *find_collection(struct text name) {
    for (size_t i = 0; i < COUNT_OF(collections); i++) {
        if (text_is(name, collections[i].name)) return &collections[i];
    }
    return NULL;
}

static enum status decode_commit(struct decoding *in, struct json_value envelope,
                                 struct json_value commit, struct error *err) {
    struct text name = json_text(json_get(commit, "collection"));
    if (name.length == 0) return error_set(err, STATUS_INVALID, "the commit has no collection");
    const struct collection *collection = find_collection(name);
    if (!collection) return STATUS_OK;
    struct text operation = json_text(json_get(commit, "operation"));
    bool creates = text_is(operation, "create");
    bool deletes = text_is(operation, "delete");
    if (!creates && !deletes && !text_is(operation, "update")) {
        return error_set(err, STATUS_INVALID, "unknown operation %s", text_quote(operation).string);
    }
    /* A post counts when it is written. Its edit or delete does not say what its tags were. */
    if (collection->on_create == EVENT_POST && !creates) return STATUS_OK;
    struct event *event = decoding_add(in, deletes ? collection->on_delete : collection->on_create);
    TRY(keep_record_key(in, collection, json_get(envelope, "did"), json_get(commit, "rkey"), event,
                        err));
    return deletes ? STATUS_OK : read_record(in, envelope, json_get(commit, "record"), event, err);
}

static enum status decode_account(struct decoding *in, struct json_value envelope,
                                  struct error *err) {
    struct json_value account = json_get(envelope, "account");
    bool active = false;
    if (!json_to_bool(json_get(account, "active"), &active)) {
        return error_set(err, STATUS_INVALID, "account.active must be true or false");
    }
    struct event_text user;
    TRY(field_keep_id(in, json_get(envelope, "did"), "did", &user, err));
    if (active) {
        /* An account that was deleted on one host can come back on another. */
        decoding_add(in, EVENT_CREATE)->user = user;
        decoding_add(in, EVENT_REACTIVATE)->user = user;
    } else {
        bool deleted = text_is(json_text(json_get(account, "status")), "deleted");
        decoding_add(in, deleted ? EVENT_DELETE : EVENT_DEACTIVATE)->user = user;
    }
    return STATUS_OK;
}

enum status jetstream_decode(struct decoding *in, struct json_value root, struct error *err) {
    struct json_value envelope = root;
    struct json_value commit = json_get(root, "commit");
    struct text kind = json_text(json_get(root, "kind"));
    if (kind.length == 0) {
        if (is_error_frame(root)) return STATUS_OK;
        envelope = commit = payload_of(root);
        if (!version_2_kind(envelope, &kind)) {
            return error_set(err, STATUS_INVALID, "not a Jetstream event: no kind or $type");
        }
    }
    if (text_is(kind, "commit")) return decode_commit(in, envelope, commit, err);
    return text_is(kind, "account") ? decode_account(in, envelope, err) : STATUS_OK;
}
