#include "daemon/http/request.h"

#include "connectors/text/slice.h"

static const char *const header_names[HEADER_OTHER] = {
    [HEADER_AUTHORIZATION] = "authorization",
    [HEADER_CONTENT_ENCODING] = "content-encoding",
    [HEADER_EXPECT] = "expect",
    [HEADER_HOST] = "host",
    [HEADER_ORIGIN] = "origin",
    [HEADER_SEC_FETCH_SITE] = "sec-fetch-site",
    [HEADER_TRANSFER_ENCODING] = "transfer-encoding",
};

struct text request_header(const struct request *request, enum header header) {
    return text_trim(buffer_text(&request->headers[header]));
}

static int on_target(http_parser *parser, const char *bytes, size_t length) {
    struct request *request = parser->data;
    buffer_append(&request->target, bytes, length);
    return 0;
}

static int on_header_name(http_parser *parser, const char *bytes, size_t length) {
    struct request *request = parser->data;
    if (!request->has_head) buffer_append(&request->header_name, bytes, length);
    return 0;
}

static enum header find_header(struct text name) {
    enum header header = 0;
    while (header < HEADER_OTHER && !text_is_any_case(name, header_names[header])) header++;
    return header;
}

static int on_header_value(http_parser *parser, const char *bytes, size_t length) {
    struct request *request = parser->data;
    if (request->has_head) return 0; /* A trailer. */
    bool is_first_piece = request->header_name.length > 0;
    if (is_first_piece) request->header = find_header(buffer_text(&request->header_name));
    request->header_name.length = 0;
    if (request->header == HEADER_OTHER) return 0;
    struct buffer *value = &request->headers[request->header];
    if (is_first_piece && value->length) buffer_add_char(value, ',');
    buffer_append(value, bytes, length);
    return 0;
}

static int pause_at(struct request *request, enum request_step step) {
    request->step = step;
    return parser_pause(&request->parser);
}

static int on_head(http_parser *parser) {
    struct request *request = parser->data;
    /* Java's client offers HTTP/2 with every request. Declining is just not to switch. */
    parser->upgrade = 0;
    request->has_head = true;
    request->method = http_method_str(parser->method);
    request->declared_bytes = parser->flags & F_CONTENTLENGTH ? parser->content_length : 0;
    request->is_chunked = parser->flags & F_CHUNKED;
    request->is_http_1_0 = parser->http_minor == 0;
    request->keep_alive = http_should_keep_alive(parser);
    request->expects_continue =
        !request->is_http_1_0 &&
        text_is_any_case(request_header(request, HEADER_EXPECT), "100-continue");
    return pause_at(request, REQUEST_HEAD);
}

static int on_body(http_parser *parser, const char *bytes, size_t length) {
    struct request *request = parser->data;
    buffer_append(&request->body, bytes, length);
    return 0;
}

static int on_end(http_parser *parser) {
    return pause_at(parser->data, REQUEST_END);
}

static const http_parser_settings callbacks = {
    .on_url = on_target,
    .on_header_field = on_header_name,
    .on_header_value = on_header_value,
    .on_headers_complete = on_head,
    .on_body = on_body,
    .on_message_complete = on_end,
};

static bool check_head(const struct request *request, struct refusal *refusal) {
    if (request->parser.http_major != 1) {
        return refuse(refusal, 505, "unsupported_version", "only HTTP/1.1 and 1.0 are spoken here");
    }
    struct text transfer = request_header(request, HEADER_TRANSFER_ENCODING);
    if (transfer.length && !(request->is_chunked && text_is_any_case(transfer, "chunked"))) {
        return refuse(refusal, 501, "unsupported_encoding",
                      "Transfer-Encoding %s is not supported; chunked is",
                      text_quote(transfer).string);
    }
    struct text content = request_header(request, HEADER_CONTENT_ENCODING);
    if (content.length && !text_is_any_case(content, "identity")) {
        return refuse(refusal, 415, "unsupported_encoding",
                      "Content-Encoding %s is not supported; send the body uncompressed",
                      text_quote(content).string);
    }
    return true;
}

static bool check_progress(const struct request *request, struct refusal *refusal) {
    const char *fault = parser_fault(&request->parser);
    if (fault) {
        return refuse(refusal, 400, "malformed_http", "malformed HTTP request: %s", fault);
    }
    if (!request->has_head && request->head_bytes == REQUEST_MAX_HEAD_BYTES) {
        return refuse(refusal, 431, "too_large", "the URL and headers are over %d bytes long",
                      REQUEST_MAX_HEAD_BYTES);
    }
    return request->step != REQUEST_HEAD || check_head(request, refusal);
}

enum request_step request_feed(struct request *request, struct text *input,
                               struct refusal *refusal) {
    if (input->length == 0) return REQUEST_MORE; /* The parser would take it for the end. */
    bool in_head = !request->has_head;
    size_t room = in_head ? REQUEST_MAX_HEAD_BYTES - request->head_bytes : SIZE_MAX;
    request->step = REQUEST_MORE;
    struct text piece = {input->data, MIN(input->length, room)};
    size_t used = parser_run(&request->parser, &callbacks, piece, in_head);
    *input = (struct text){input->data + used, input->length - used};
    if (in_head) request->head_bytes += used;
    return check_progress(request, refusal) ? request->step : REQUEST_FAILED;
}

void request_free(struct request *request) {
    buffer_free(&request->target);
    buffer_free(&request->body);
    buffer_free(&request->header_name);
    for (size_t i = 0; i < HEADER_OTHER; i++) buffer_free(&request->headers[i]);
}

void request_reset(struct request *request) {
    request_free(request);
    *request = (struct request){.method = "", .header = HEADER_OTHER};
    parser_init(&request->parser, &callbacks);
    request->parser.data = request;
}
