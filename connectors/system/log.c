#include "connectors/system/log.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/stat.h>
#include <syslog.h>
#include <time.h>

#include "connectors/system/clock.h"
#include "core/base/buffer.h"

enum { MAX_MESSAGE_BYTES = 2048, RATION_SLOTS = 512, LINES_PER_WINDOW = 20, WINDOW_SECONDS = 10 };

static const struct {
    const char *name;
    int priority;
} levels[] = {
    [LOG_LEVEL_ERROR] = {"error", LOG_ERR},
    [LOG_LEVEL_WARNING] = {"warning", LOG_WARNING},
    [LOG_LEVEL_INFO] = {"info", LOG_INFO},
    [LOG_LEVEL_DEBUG] = {"debug", LOG_DEBUG},
};

/* One format string's use of the log. */
struct ration {
    const char *format;
    double window_end;
    unsigned written;
    uint64_t dropped;
};

static atomic_int threshold = LOG_LEVEL_INFO;
static pthread_mutex_t rations_lock = PTHREAD_MUTEX_INITIALIZER;
static struct ration rations[RATION_SLOTS];

void log_set_level(enum log_level level) {
    atomic_store(&threshold, (int)level);
}

/* Were the table ever full, the formats without a slot would share one. */
static struct ration *ration_of(const char *format) {
    size_t at = (uintptr_t)format % RATION_SLOTS;
    for (size_t tried = 0; tried < RATION_SLOTS; tried++, at = (at + 1) % RATION_SLOTS) {
        if (rations[at].format == NULL) rations[at].format = format;
        if (rations[at].format == format) break;
    }
    return &rations[at];
}

/* Whether to write the line, and if so how many of its kind were dropped before it. */
static bool take_ration(const char *format, uint64_t *dropped) {
    double now = clock_seconds();
    pthread_mutex_lock(&rations_lock);
    struct ration *ration = ration_of(format);
    if (now >= ration->window_end) {
        ration->window_end = now + WINDOW_SECONDS;
        ration->written = 0;
    }
    bool allowed = ration->written < LINES_PER_WINDOW;
    *dropped = ration->dropped;
    ration->written += allowed;
    ration->dropped = allowed ? 0 : ration->dropped + 1;
    pthread_mutex_unlock(&rations_lock);
    return allowed;
}

/* The variable is inherited by programs whose stderr goes elsewhere, so it must match. */
static bool stderr_is_journal(void) {
    const char *journal = getenv("JOURNAL_STREAM");
    struct stat file;
    if (journal == NULL || fstat(fileno(stderr), &file) != 0) return false;
    char own[48];
    snprintf(own, sizeof own, "%ju:%ju", (uintmax_t)file.st_dev, (uintmax_t)file.st_ino);
    return strcmp(own, journal) == 0;
}

static void add_prefix(struct buffer *line, enum log_level level) {
    if (stderr_is_journal()) {
        buffer_printf(line, "<%d>", levels[level].priority);
        return;
    }
    int64_t now_ms = clock_wall_ms();
    time_t seconds = (time_t)(now_ms / 1000);
    struct tm utc;
    char stamp[32];
    strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &utc));
    buffer_printf(line, "%s.%03dZ %s: ", stamp, (int)(now_ms % 1000), levels[level].name);
}

static void add_escaped(struct buffer *line, struct text rest) {
    while (rest.length) {
        uint32_t code_point = 0;
        size_t size = text_next_character(rest, &code_point);
        if (size == 0 || character_is_unprintable(code_point)) {
            size = 1;
            buffer_printf(line, "\\x%02x", (unsigned char)rest.data[0]);
        } else {
            buffer_append(line, rest.data, size);
        }
        rest = (struct text){rest.data + size, rest.length - size};
    }
}

__attribute__((format(printf, 2, 0))) static void write_line(enum log_level level,
                                                             const char *format, va_list args) {
    uint64_t dropped = 0;
    if ((int)level > atomic_load(&threshold)) return;
    /* Whoever asks for debugging wants every line of it. */
    if (level != LOG_LEVEL_DEBUG && !take_ration(format, &dropped)) return;
    char message[MAX_MESSAGE_BYTES];
    vsnprintf(message, sizeof message, format, args);
    struct buffer line = {0};
    add_prefix(&line, level);
    add_escaped(&line, text_of(message));
    if (dropped) buffer_printf(&line, " (%" PRIu64 " more like this were not logged)", dropped);
    buffer_add_char(&line, '\n');
    fwrite(line.data, 1, line.length, stderr);
    buffer_free(&line);
}

#define DEFINE_LOG_FUNCTION(name, level)                                                           \
    void name(const char *format, ...) {                                                           \
        va_list args;                                                                              \
        va_start(args, format);                                                                    \
        write_line(level, format, args);                                                           \
        va_end(args);                                                                              \
    }

DEFINE_LOG_FUNCTION(log_error, LOG_LEVEL_ERROR)
DEFINE_LOG_FUNCTION(log_warning, LOG_LEVEL_WARNING)
DEFINE_LOG_FUNCTION(log_info, LOG_LEVEL_INFO)
DEFINE_LOG_FUNCTION(log_debug, LOG_LEVEL_DEBUG)
