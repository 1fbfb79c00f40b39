#include "connectors/avro/registry.h"

#include <curl/curl.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#include "connectors/config/text_file.h"
#include "connectors/formats/json.h"
#include "connectors/system/clock.h"

enum {
    REPLY_MAX_BYTES = 4 << 20,
    REQUEST_SECONDS = 20,
    CACHE_MAX_SCHEMAS = 4096,
    SCHEMA_NOT_FOUND = 40403, /* The API's error code. Any other 404 means a wrong URL. */
};

static const double healthy_wait_seconds = 2;
static const double failing_wait_seconds = 0.05;
static const double failing_pause_seconds = 0.2;
/* A registry's replica can lag behind the one that a producer has just registered a schema with. So
 * a schema counts as missing only when two answers this far apart say so, and only for a while. */
static const double confirm_missing_seconds = 1;
static const double ask_again_seconds = 60;

enum schema_kind {
    SCHEMA_MAYBE_MISSING,
    SCHEMA_MISSING,
    SCHEMA_AVRO,
    SCHEMA_JSON,
    SCHEMA_PROTOBUF,
    SCHEMA_INVALID,
};

struct cached_schema {
    uint32_t id;
    enum schema_kind kind;
    struct datum_schema *avro;
    char *problem; /* Of an invalid one. */
    double expires_at;
};

struct registry {
    char *url;       /* Without a last slash. It may hold a password. */
    char *shown_url; /* For messages. */
    CURLM *multi;
    CURL *easy;
    struct curl_slist *headers;

    uint32_t requested_id; /* 0 while no request is under way. */
    bool resolving;        /* The request asks for the schema with its references inlined. */
    struct buffer reply;
    char curl_error[CURL_ERROR_SIZE];
    struct error failure; /* Of the last attempt, or empty. */
    double paused_until;  /* After a wait in vain, so that many partitions do not each wait. */

    struct cached_schema *cache;
    size_t count;
    size_t capacity;
};

static size_t add_to_reply(char *bytes, size_t size, size_t count, void *context) {
    struct buffer *reply = context;
    if (reply->length + size * count > REPLY_MAX_BYTES) return 0;
    buffer_append(reply, bytes, size * count);
    return size * count;
}

static enum status set_url(struct registry *registry, const char *text, struct error *err) {
    CURLU *url = curl_url();
    char *query = NULL;
    bool valid = (!strncmp(text, "http://", 7) || !strncmp(text, "https://", 8)) &&
                 !curl_url_set(url, CURLUPART_URL, text, 0) && !strchr(text, '#') &&
                 curl_url_get(url, CURLUPART_QUERY, &query, 0) == CURLUE_NO_QUERY &&
                 !curl_url_set(url, CURLUPART_USER, NULL, 0) &&
                 !curl_url_set(url, CURLUPART_PASSWORD, NULL, 0) &&
                 !curl_url_get(url, CURLUPART_URL, &registry->shown_url, 0);
    curl_free(query);
    curl_url_cleanup(url);
    if (!valid) {
        return error_set(err, STATUS_INVALID,
                         "kafka.schema_registry must be one URL, such as https://HOST:PORT");
    }
    registry->url = mem_copy_string(text);
    if (text[strlen(text) - 1] == '/') registry->url[strlen(text) - 1] = '\0';
    return STATUS_OK;
}

static enum status set_credentials(CURL *easy, const struct registry_settings *settings,
                                   struct error *err) {
    const struct {
        const char *key;
        const char *path;
        CURLoption option;
    } files[] = {{"ca_file", settings->ca_file, CURLOPT_CAINFO},
                 {"cert_file", settings->cert_file, CURLOPT_SSLCERT},
                 {"key_file", settings->key_file, CURLOPT_SSLKEY}};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        if (!files[i].path[0]) continue;
        if (access(files[i].path, R_OK) != 0) {
            return error_set(err, STATUS_INVALID, "kafka.schema_registry_%s: cannot read %s: %s",
                             files[i].key, files[i].path, strerror(errno));
        }
        curl_easy_setopt(easy, files[i].option, files[i].path);
    }
    if (!settings->user[0] != !settings->password_file[0]) {
        return error_set(err, STATUS_INVALID,
                         "kafka.schema_registry_user and kafka.schema_registry_password_file "
                         "must be set together");
    }
    if (!settings->user[0]) return STATUS_OK;
    struct buffer password = {0};
    enum status st = text_file_read_secret("kafka.schema_registry_password_file",
                                           settings->password_file, &password, err);
    curl_easy_setopt(easy, CURLOPT_USERNAME, settings->user);
    curl_easy_setopt(easy, CURLOPT_PASSWORD, buffer_string(&password));
    buffer_free(&password);
    return st;
}

enum status registry_open(const struct registry_settings *settings, struct registry **out,
                          struct error *err) {
    struct registry *registry = mem_zeroed(1, sizeof *registry);
    curl_global_init(CURL_GLOBAL_DEFAULT);
    registry->multi = curl_multi_init();
    CURL *easy = registry->easy = curl_easy_init();
    registry->headers =
        curl_slist_append(NULL, "Accept: application/vnd.schemaregistry.v1+json, application/json");
    enum status st = registry->multi && easy
                         ? set_url(registry, settings->url, err)
                         : error_set(err, STATUS_NO_MEMORY, "cannot start libcurl");
    if (st == STATUS_OK) st = set_credentials(easy, settings, err);
    if (st != STATUS_OK) {
        registry_close(registry);
        return st;
    }
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, registry->headers);
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(easy, CURLOPT_TIMEOUT, (long)REQUEST_SECONDS);
    curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, registry->curl_error);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, add_to_reply);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, &registry->reply);
    *out = registry;
    return STATUS_OK;
}

static void empty_cache(struct registry *registry) {
    for (; registry->count; registry->count--) {
        datum_schema_destroy(registry->cache[registry->count - 1].avro);
        free(registry->cache[registry->count - 1].problem);
    }
}

void registry_close(struct registry *registry) {
    if (!registry) return;
    if (registry->requested_id) curl_multi_remove_handle(registry->multi, registry->easy);
    curl_easy_cleanup(registry->easy);
    curl_multi_cleanup(registry->multi);
    curl_slist_free_all(registry->headers);
    curl_free(registry->shown_url);
    empty_cache(registry);
    buffer_free(&registry->reply);
    free(registry->cache);
    free(registry->url);
    free(registry);
}

/* A linear search: a feed uses a few schemas for each table. */
static struct cached_schema *find_cached(struct registry *registry, uint32_t id) {
    for (size_t i = 0; i < registry->count; i++) {
        if (registry->cache[i].id == id) return &registry->cache[i];
    }
    return NULL;
}

static void add_to_cache(struct registry *registry, struct cached_schema schema) {
    struct cached_schema *known = find_cached(registry, schema.id);
    if (schema.kind == SCHEMA_MISSING) {
        if (!known) schema.kind = SCHEMA_MAYBE_MISSING;
        schema.expires_at = clock_seconds() + (known ? ask_again_seconds : confirm_missing_seconds);
    }
    if (known) {
        free(known->problem);
    } else {
        if (registry->count == CACHE_MAX_SCHEMAS) empty_cache(registry);
        MEM_RESERVE(registry->cache, registry->capacity, registry->count + 1);
        known = &registry->cache[registry->count++];
    }
    *known = schema;
}

static void begin_request(struct registry *registry, uint32_t id, bool resolving) {
    struct buffer url = {0};
    buffer_printf(&url, "%s/schemas/ids/%" PRIu32 "%s", registry->url, id,
                  resolving ? "?format=resolved" : "");
    curl_easy_setopt(registry->easy, CURLOPT_URL, buffer_string(&url));
    buffer_free(&url);
    registry->requested_id = id;
    registry->resolving = resolving;
    registry->reply.length = 0;
    curl_multi_add_handle(registry->multi, registry->easy);
}

/* Caches the answer to the request that has just ended, or begins the next one that it calls for.
 */
static enum status take_reply(struct registry *registry, uint32_t id, struct json_parser *parser,
                              struct error *err) {
    long status = 0;
    curl_easy_getinfo(registry->easy, CURLINFO_RESPONSE_CODE, &status);
    struct json_value reply = {0};
    if (json_parse(parser, buffer_text(&registry->reply), &reply, err) != STATUS_OK)
        reply = (struct json_value){0};
    uint64_t error_code = 0;
    json_to_u64(json_get(reply, "error_code"), &error_code);
    struct text type = json_text(json_get(reply, "schemaType"));
    struct text text = json_text(json_get(reply, "schema"));

    struct cached_schema schema = {.id = id, .kind = SCHEMA_AVRO, .expires_at = INFINITY};
    if (status == 404 && error_code == SCHEMA_NOT_FOUND) {
        schema.kind = SCHEMA_MISSING;
    } else if (status == 401 || status == 403) {
        return error_set(err, STATUS_BUSY, "HTTP %ld; check kafka.schema_registry_user", status);
    } else if (status != 200 || text.length == 0) {
        return error_set(err, STATUS_BUSY, "HTTP %ld with no schema: %s", status,
                         text_quote(buffer_text(&registry->reply)).string);
    } else if (text_is(type, "JSON") || text_is(type, "PROTOBUF")) {
        schema.kind = text_is(type, "JSON") ? SCHEMA_JSON : SCHEMA_PROTOBUF;
    } else if (json_length(json_get(reply, "references")) && !registry->resolving) {
        begin_request(registry, id, true);
        return STATUS_OK;
    } else if (datum_schema_compile(text, &schema.avro, err) != STATUS_OK) {
        /* The Avro library leaks a little with each schema that it refuses, so not too often. */
        schema.kind = SCHEMA_INVALID;
        schema.problem = mem_copy_string(err->text);
        schema.expires_at = clock_seconds() + ask_again_seconds;
    }
    add_to_cache(registry, schema);
    return STATUS_OK;
}

/* A request that is still under way at the deadline leaves an earlier failure in place. */
static enum status finish_request(struct registry *registry, double deadline) {
    struct error *err = &registry->failure;
    int running = 0;
    while (!curl_multi_perform(registry->multi, &running) && running) {
        double left = deadline - clock_seconds();
        if (left <= 0) {
            registry->paused_until = clock_seconds() + failing_pause_seconds;
            return err->text[0] ? STATUS_BUSY : error_set(err, STATUS_BUSY, "no answer yet");
        }
        curl_multi_poll(registry->multi, NULL, 0, (int)ceil(left * 1000), NULL);
    }
    const CURLMsg *done = curl_multi_info_read(registry->multi, &running);
    CURLcode code = done ? done->data.result : CURLE_FAILED_INIT;
    curl_multi_remove_handle(registry->multi, registry->easy);
    uint32_t id = registry->requested_id;
    registry->requested_id = 0;
    if (code != CURLE_OK) {
        return error_set(err, STATUS_BUSY, "%s",
                         registry->curl_error[0] ? registry->curl_error : curl_easy_strerror(code));
    }
    struct json_parser *parser = json_parser_create();
    enum status st = take_reply(registry, id, parser, err);
    json_parser_destroy(parser);
    return st;
}

enum status registry_find(struct registry *registry, uint32_t id, const struct datum_schema **out,
                          struct error *err) {
    const struct cached_schema *found = find_cached(registry, id);
    double deadline = 0;
    while (!found || (isfinite(found->expires_at) && found->expires_at <= clock_seconds())) {
        bool failing = registry->failure.text[0];
        if (deadline == 0)
            deadline = clock_seconds() + (failing ? failing_wait_seconds : healthy_wait_seconds);
        if (!registry->requested_id) begin_request(registry, id, false);
        if (clock_seconds() < registry->paused_until ||
            finish_request(registry, deadline) != STATUS_OK) {
            return error_set(err, STATUS_BUSY, "cannot get schema %" PRIu32 " from %s: %s", id,
                             registry->shown_url, registry->failure.text);
        }
        registry->failure.text[0] = '\0';
        found = find_cached(registry, id);
    }
    if (found->kind == SCHEMA_INVALID) {
        return error_set(err, STATUS_BUSY, "cannot parse schema %" PRIu32 " from %s as Avro: %s",
                         id, registry->shown_url, found->problem);
    }
    if (found->kind == SCHEMA_PROTOBUF) {
        return error_set(err, STATUS_NOT_FOUND,
                         "the message is Protobuf, which cairn cannot read; send JSON or Avro");
    }
    if (found->kind == SCHEMA_MISSING || found->kind == SCHEMA_MAYBE_MISSING) {
        return error_set(err, found->kind == SCHEMA_MISSING ? STATUS_NOT_FOUND : STATUS_BUSY,
                         "the message names schema %" PRIu32
                         ", which %s does not have; check kafka.schema_registry",
                         id, registry->shown_url);
    }
    *out = found->avro;
    return STATUS_OK;
}
