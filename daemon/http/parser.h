/* llhttp where the system has it, and otherwise http-parser, which it grew out of and which is no
 * longer maintained. They differ in names and in how they pause; their callbacks and members match.
 * Private to this folder. */
#pragma once

#include "core/base/text.h"

#ifdef HAVE_LLHTTP
#include <llhttp.h>

typedef llhttp_t http_parser;
typedef llhttp_settings_t http_parser_settings;
#define F_CONTENTLENGTH F_CONTENT_LENGTH
#define http_method_str llhttp_method_name
#define http_should_keep_alive llhttp_should_keep_alive

static inline void parser_init(http_parser *parser, const http_parser_settings *callbacks) {
    llhttp_init(parser, HTTP_REQUEST, callbacks);
}

/* For a callback to return. */
static inline int parser_pause(http_parser *parser) {
    (void)parser;
    return HPE_PAUSED;
}

/* Returns the bytes used. After a pause at the end of a head, the parser must run again even if no
 * more bytes come. So its last byte counts as unused, as with http-parser, and is then skipped. */
static inline size_t parser_run(http_parser *parser, const http_parser_settings *callbacks,
                                struct text input, bool in_head) {
    (void)callbacks;
    size_t skipped = llhttp_get_errno(parser) == HPE_PAUSED;
    llhttp_resume(parser);
    if (llhttp_execute(parser, input.data + skipped, input.length - skipped) != HPE_PAUSED) {
        return input.length;
    }
    return (size_t)(llhttp_get_error_pos(parser) - input.data) - in_head;
}

/* NULL if there is none. */
static inline const char *parser_fault(const http_parser *parser) {
    llhttp_errno_t fault = llhttp_get_errno(parser);
    return fault == HPE_OK || fault == HPE_PAUSED ? NULL : llhttp_get_error_reason(parser);
}

#else
#include <http_parser.h>

static inline void parser_init(http_parser *parser, const http_parser_settings *callbacks) {
    (void)callbacks;
    http_parser_init(parser, HTTP_REQUEST);
}

static inline int parser_pause(http_parser *parser) {
    http_parser_pause(parser, 1);
    return 0;
}

static inline size_t parser_run(http_parser *parser, const http_parser_settings *callbacks,
                                struct text input, bool in_head) {
    (void)in_head;
    http_parser_pause(parser, 0);
    return http_parser_execute(parser, callbacks, input.data, input.length);
}

static inline const char *parser_fault(const http_parser *parser) {
    enum http_errno fault = HTTP_PARSER_ERRNO(parser);
    return fault == HPE_OK || fault == HPE_PAUSED ? NULL : http_errno_description(fault);
}
#endif
