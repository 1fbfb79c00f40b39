/* A client of Confluent's Schema Registry API, which keeps the schemas that it has fetched. One
 * thread at a time. */
#pragma once

#include "connectors/avro/datum.h"

/* All but the URL may be empty. The messages name them as kafka.schema_registry and so on. */
struct registry_settings {
    const char *url;
    const char *user;
    const char *password_file;
    const char *ca_file;
    const char *cert_file;
    const char *key_file;
};

struct registry;

/* Checks the settings, and connects to nothing. */
enum status registry_open(const struct registry_settings *settings, struct registry **out,
                          struct error *err);
void registry_close(struct registry *registry);

/* The Avro schema with this id, or NULL if the id is that of a JSON Schema. It lasts until the next
 * call. STATUS_NOT_FOUND: there is no such schema, or it is Protobuf. STATUS_BUSY: ask again later.
 *
 * A call waits two seconds at most, and much less while the registry is failing, so that it holds
 * up little else. An unfinished request goes on during later calls. */
enum status registry_find(struct registry *registry, uint32_t id, const struct datum_schema **out,
                          struct error *err);
