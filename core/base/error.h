/* How failures travel: a status for the program and a message for the person. */
#pragma once

enum status {
    STATUS_OK = 0,
    STATUS_INVALID,   /* Bad input or settings. */
    STATUS_NOT_FOUND, /* The named thing does not exist. */
    STATUS_TOO_LARGE, /* Input past a stated limit. */
    STATUS_BUSY,      /* Cannot be done now; the same request may work later. */
    STATUS_CANCELLED,
    STATUS_NO_MEMORY,
    STATUS_IO,
    STATUS_CORRUPT,  /* Stored data that is damaged, or newer than this program. */
    STATUS_DIVERGED, /* A computation failed its own check. */
};

struct error {
    char text[512];
};

#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

void error_format(struct error *err, const char *format, ...) PRINTF_LIKE(2);
void error_prefix(struct error *err, const char *format, ...) PRINTF_LIKE(2);

/* Both evaluate to `status`. They are macros so that static analysis sees it too. The first
 * replaces the message; the second puts "CONTEXT: " before it. */
#define error_set(err, status, ...) (error_format(err, __VA_ARGS__), (status))
#define error_context(err, status, ...) (error_prefix(err, __VA_ARGS__), (status))

/* Returns early on failure. Only for functions that hold nothing at that point. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        enum status tried_ = (call);                                                               \
        if (tried_ != STATUS_OK) return tried_;                                                    \
    } while (0)
