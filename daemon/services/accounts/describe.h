/* The objects that describe an account and a topic, with every service's part in them. */
#pragma once

#include "daemon/app/service.h"

/* Each service's result, pinned so that all the rows of a reply show the same one. */
struct describer {
    const struct service *const *services;
    const struct snapshot *snapshot;
    const void **pinned; /* In the order of `services`. */
};

struct describer describer_open(struct app *app, const struct snapshot *snapshot);
void describer_close(struct describer *describer);

/* Both add members to an open object. */
void describe_account(const struct describer *describer, node_id node, struct json_writer *json);
void describe_topic(const struct describer *describer, topic_id topic, uint32_t accounts,
                    struct json_writer *json);
