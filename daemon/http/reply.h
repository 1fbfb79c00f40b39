/* A reply's bytes on their way to a non-blocking socket. Threads: one at a time. */
#pragma once

#include <sys/uio.h>

#include "core/base/buffer.h"
#include "daemon/http/refusal.h"

struct reply {
    int socket;
    const char *store_id;
    bool omit_body;   /* For HEAD. */
    bool is_http_1_0; /* It has no chunks, so a streamed reply ends with the connection. */
    bool keep_alive;

    unsigned status; /* 0 until the head has been written. */
    struct buffer head;
    struct buffer body;
    size_t sent_bytes; /* Of the head and then the body. */
};

/* Each of these frames what `body` holds, ready to be sent. */
void reply_whole(struct reply *reply, unsigned status, const char *content_type,
                 const char *headers);
void reply_chunk(struct reply *reply, const char *content_type, bool is_last);
/* These discard what `body` holds, and write a reply of their own. */
void reply_refusal(struct reply *reply, const struct refusal *refusal);
void reply_continue(struct reply *reply);

enum reply_progress { REPLY_SENT, REPLY_BLOCKED, REPLY_FAILED };

/* Sends what the socket will take at once. After REPLY_SENT the reply is empty. */
enum reply_progress reply_send(struct reply *reply);

/* What is still to be sent, and its length. */
size_t reply_unsent(const struct reply *reply, struct iovec parts[2]);

/* Forgets the bytes, as when someone else has sent them. */
void reply_clear(struct reply *reply);
void reply_free(struct reply *reply);
