/* Reads HTTP/1.x requests from bytes that arrive in any pieces. No I/O. */
#pragma once

#include "core/base/buffer.h"
#include "daemon/http/parser.h"
#include "daemon/http/refusal.h"

enum { REQUEST_MAX_HEAD_BYTES = 32768 };

/* The headers that are kept. */
enum header {
    HEADER_AUTHORIZATION,
    HEADER_CONTENT_ENCODING,
    HEADER_EXPECT,
    HEADER_HOST,
    HEADER_ORIGIN,
    HEADER_SEC_FETCH_SITE,
    HEADER_TRANSFER_ENCODING,
    HEADER_OTHER,
};

enum request_step {
    REQUEST_MORE,   /* The input is used up. */
    REQUEST_HEAD,   /* The head is complete, and none of the body has been read. */
    REQUEST_END,    /* What is left of the input belongs to the next request. */
    REQUEST_FAILED, /* Nothing more can be read from this connection. */
};

struct request {
    /* Known from REQUEST_HEAD on. */
    bool has_head;
    const char *method;
    struct buffer target;
    uint64_t declared_bytes; /* 0 for a chunked body. */
    bool is_chunked;
    bool is_http_1_0;
    bool keep_alive;
    bool expects_continue;

    struct buffer body; /* The caller limits it, between feeds. */

    /* Private to request.c. */
    http_parser parser;
    enum request_step step;
    size_t head_bytes;
    struct buffer header_name;
    enum header header; /* The one whose value is being read. */
    struct buffer headers[HEADER_OTHER];
};

/* Readies a zeroed or used request for the next one. */
void request_reset(struct request *request);
void request_free(struct request *request);

/* Takes bytes from the front of `input`, up to the next step. */
enum request_step request_feed(struct request *request, struct text *input,
                               struct refusal *refusal);

/* Empty when absent. The values of a repeated header are joined with commas. */
struct text request_header(const struct request *request, enum header header);
