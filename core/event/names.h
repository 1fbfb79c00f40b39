/* The rules for account ids, attributes and topics, in events and queries alike. */
#pragma once

#include "core/event/event.h"

/* 1 to 256 bytes of UTF-8 without control characters. `field` names the id in the message. */
enum status account_id_check(struct text id, const char *field, struct error *err);

/* The same, and without commas, which separate attributes in a query. */
enum status attribute_check(struct text name, const char *field, struct error *err);

struct topic_name {
    char bytes[EVENT_MAX_TOPIC_BYTES];
};

/* NFKC, case-folded, without outer white space or leading '#'. The result lies in `storage`, and is
 * empty for a topic to be dropped. Normalising it again changes nothing. */
struct text topic_normalize(struct text raw, struct topic_name *storage);
