/* Bluesky's Jetstream. Version 1 names the kind of event in "kind", and nests a commit's fields;
 * version 2 names it in the payload's "$type", and has them in the payload itself. */
#include "connectors/formats/decoding.h"
#include "connectors/tables/columns.h"
#include "core/event/names.h"

static const char version_2_prefix[] = "network.bsky.jetstream.subscribeEvents#";

static const struct collection {
    const char *name;
    enum event_type on_create;
    enum event_type on_delete; /* EVENT_TYPE_COUNT if a record counts once it is written. */
    const char *kind;          /* Of an interaction. */
} collections[] = {
    {"app.bsky.graph.follow", EVENT_FOLLOW, EVENT_UNFOLLOW, NULL},
    {"app.bsky.graph.block", EVENT_BLOCK, EVENT_UNBLOCK, NULL},
    {"app.bsky.feed.post", EVENT_POST, EVENT_TYPE_COUNT, NULL},
    {"app.bsky.feed.like", EVENT_INTERACT, EVENT_TYPE_COUNT, "like"},
    {"app.bsky.feed.repost", EVENT_INTERACT, EVENT_TYPE_COUNT, "repost"},
};

/* A reply is a post too, so its interaction needs a key of its own. */
static const struct collection replies = {"app.bsky.feed.post#reply", EVENT_INTERACT,
                                          EVENT_TYPE_COUNT, "reply"};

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

/* When Jetstream saw the event, or INT64_MAX. */
static int64_t seen_ms(struct json_value envelope) {
    int64_t ms = INT64_MAX;
    if (!field_to_time(json_get(envelope, "time_us"), &ms))
        field_to_time(json_get(envelope, "time"), &ms);
    return ms;
}

/* A repository's revision orders its commits, whichever server sends them, and however often. It is
 * a TID: base 32 for microseconds shifted left by 10 bits. Without one, the time stands in. */
static uint64_t read_version(struct json_value envelope, struct json_value rev) {
    static const char digits[] = "234567abcdefghijklmnopqrstuvwxyz";
    enum { TID_LENGTH = 13, TID_CLOCK_BITS = 10 };
    struct text tid = json_text(rev);
    uint64_t version = 0;
    if (tid.length > 0 && tid.length <= TID_LENGTH && strspn(tid.data, digits) == tid.length) {
        for (size_t i = 0; i < tid.length; i++) {
            version = version << 5 | (uint64_t)(strchr(digits, tid.data[i]) - digits);
        }
        return version;
    }
    int64_t ms = seen_ms(envelope);
    if (json_to_u64(json_get(envelope, "time_us"), &version)) return version << TID_CLOCK_BITS;
    return ms == INT64_MAX || ms < 0 ? 0 : (uint64_t)ms * 1000 << TID_CLOCK_BITS;
}

/* The author's client sets createdAt, so it counts only if no later than the relay's own time. */
static void read_time(const struct decoding *in, struct json_value envelope,
                      struct json_value record, struct event *event) {
    int64_t created_ms = INT64_MAX;
    field_to_time(json_get(record, "createdAt"), &created_ms);
    int64_t ms = MIN(seen_ms(envelope), created_ms);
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

/* `subject` refers to a record as at://DID/COLLECTION/RKEY. One that names no other account by its
 * DID is passed over, as a malformed tag is. */
static enum status add_interaction(struct decoding *in, const struct collection *collection,
                                   struct json_value envelope, struct json_value commit,
                                   struct json_value subject, struct error *err) {
    struct text uri = json_text(json_get(subject, "uri"));
    if (!in->options->jetstream_interactions || !text_starts_with(uri, "at://did:"))
        return STATUS_OK;
    uri = text_after(uri, strlen("at://"));
    struct text author = text_take_until(&uri, '/');
    struct json_value did = json_get(envelope, "did");
    if (text_equal(author, json_text(did)) || account_id_check(author, "uri", err) != STATUS_OK)
        return STATUS_OK;
    struct event *event = decoding_add(in, EVENT_INTERACT);
    TRY(keep_record_key(in, collection, did, json_get(commit, "rkey"), event, err));
    TRY(field_keep_id(in, did, "did", &event->user, err));
    event->target = event_batch_keep(in->batch, author);
    event->tag = event_batch_keep(in->batch, text_of(collection->kind));
    read_time(in, envelope, json_get(commit, "record"), event);
    return STATUS_OK;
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
    if (!collection || (collection->kind && !in->options->jetstream_interactions)) return STATUS_OK;
    struct text operation = json_text(json_get(commit, "operation"));
    bool creates = text_is(operation, "create");
    bool deletes = text_is(operation, "delete");
    if (!creates && !deletes && !text_is(operation, "update")) {
        return error_set(err, STATUS_INVALID, "unknown operation %s", text_quote(operation).string);
    }
    /* The edit or delete of a post or a like does not say what it was about. */
    if (collection->on_delete == EVENT_TYPE_COUNT && !creates) return STATUS_OK;
    struct json_value record = json_get(commit, "record");
    if (collection->kind)
        return add_interaction(in, collection, envelope, commit, json_get(record, "subject"), err);

    struct event *event = decoding_add(in, deletes ? collection->on_delete : collection->on_create);
    TRY(keep_record_key(in, collection, json_get(envelope, "did"), json_get(commit, "rkey"), event,
                        err));
    if (event->type != EVENT_POST)
        event->row_version = read_version(envelope, json_get(commit, "rev"));
    if (deletes) return STATUS_OK;
    TRY(read_record(in, envelope, record, event, err));
    if (event->type != EVENT_POST) return STATUS_OK;
    return add_interaction(in, &replies, envelope, commit,
                           json_get(json_get(record, "reply"), "parent"), err);
}

/* The account's records before this revision are void. Jetstream sends those that remain after it.
 */
static enum status decode_sync(struct decoding *in, struct json_value envelope, struct error *err) {
    struct text did = json_text(json_get(envelope, "did"));
    TRY(account_id_check(did, "did", err));
    for (size_t i = 0; i < COUNT_OF(collections); i++) {
        if (collections[i].on_delete == EVENT_TYPE_COUNT) continue;
        struct event *event = decoding_add(in, collections[i].on_delete);
        TRY(row_key_keep(in->batch, text_of(collections[i].name), did, &event->row_key, err));
        buffer_add_char(&in->batch->text, '/');
        event->row_key.length++;
        event->row_is_prefix = true;
        event->row_version = read_version(envelope, json_get(json_get(envelope, "sync"), "rev"));
    }
    return STATUS_OK;
}

/* Each notice that Jetstream has means that the stream broke off, or began later than asked. */
static enum status count_gap(struct decoding *in, struct json_value name) {
    struct text label = json_text(name);
    feed_counts_add(in->message->counts, FEED_GAPS, label.length ? label : text_of("unnamed"));
    return STATUS_OK;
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
        if (is_error_frame(root)) return count_gap(in, json_get(root, "error"));
        envelope = commit = payload_of(root);
        if (!version_2_kind(envelope, &kind)) {
            return error_set(err, STATUS_INVALID, "not a Jetstream event: no kind or $type");
        }
    }
    if (text_is(kind, "commit")) return decode_commit(in, envelope, commit, err);
    if (text_is(kind, "sync")) return decode_sync(in, envelope, err);
    if (text_is(kind, "info")) return count_gap(in, json_get(envelope, "name"));
    return text_is(kind, "account") ? decode_account(in, envelope, err) : STATUS_OK;
}
