#include "connectors/files/encoding.h"

#include <errno.h>
#include <iconv.h>
#include <strings.h>

enum {
    RAW_BYTES = 1 << 16,
    LONGEST_CHARACTER = 4,
    /* Western words seldom hold this many accented letters in a row; other scripts always do. */
    FOREIGN_RUN = 4,
};

enum certainty {
    ASCII_SO_FAR,
    GUESSED, /* Windows-1252, for as long as the text looks like it. */
    SETTLED,
};

struct text_source {
    struct byte_source *bytes;
    const char *encoding;
    enum certainty certainty;
    bool converts;
    iconv_t converter;
    bool ended;
    size_t held;
    char raw[RAW_BYTES];
};

/* Each pattern's '?' stands for any byte but zero. Marks are converted along with the text. */
static const struct {
    struct text pattern;
    bool is_mark;
    const char *encoding;
} signatures[] = {
    {{"\xef\xbb\xbf", 3}, true, "UTF-8"},    {{"\xff\xfe\0\0", 4}, true, "UTF-32LE"},
    {{"\0\0\xfe\xff", 4}, true, "UTF-32BE"}, {{"\xff\xfe", 2}, true, "UTF-16LE"},
    {{"\xfe\xff", 2}, true, "UTF-16BE"},     {{"?\0?\0", 4}, false, "UTF-16LE"},
    {{"\0?\0?", 4}, false, "UTF-16BE"},
};

static bool open_converter(const char *encoding, iconv_t *out) {
    *out = iconv_open("UTF-8", encoding);
    return (intptr_t)*out != -1;
}

bool encoding_is_known(const char *encoding) {
    iconv_t converter = NULL;
    return encoding[0] && open_converter(encoding, &converter) && iconv_close(converter) == 0;
}

static enum status choose(struct text_source *source, const char *encoding,
                          enum certainty certainty, struct error *err) {
    source->encoding = encoding;
    source->certainty = certainty;
    if (strcasecmp(encoding, "UTF-8") == 0) return STATUS_OK;
    source->converts = open_converter(encoding, &source->converter);
    if (source->converts) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "this system cannot convert from %s", encoding);
}

static enum status fetch(struct text_source *source, struct error *err) {
    size_t length = 0;
    TRY(byte_source_read(source->bytes, source->raw + source->held, RAW_BYTES - source->held,
                         &length, err));
    source->held += length;
    source->ended = length == 0;
    return STATUS_OK;
}

static bool matches(const struct text_source *source, struct text pattern) {
    if (source->held < pattern.length) return false;
    for (size_t i = 0; i < pattern.length; i++) {
        char byte = source->raw[i];
        if (pattern.data[i] == '?' ? byte == 0 : byte != pattern.data[i]) return false;
    }
    return true;
}

static enum status begin(struct text_source *source, const char *encoding, struct error *err) {
    while (!source->ended && source->held < LONGEST_CHARACTER) TRY(fetch(source, err));
    for (size_t i = 0; i < COUNT_OF(signatures); i++) {
        if ((signatures[i].is_mark || !encoding) && matches(source, signatures[i].pattern)) {
            return choose(source, signatures[i].encoding, SETTLED, err);
        }
    }
    return encoding ? choose(source, encoding, SETTLED, err) : STATUS_OK;
}

enum status text_source_open(struct byte_source *bytes, const char *encoding,
                             struct text_source **out, struct error *err) {
    struct text_source *source = mem_zeroed(1, sizeof *source);
    source->bytes = bytes;
    source->encoding = "UTF-8";
    enum status st = begin(source, encoding, err);
    if (st != STATUS_OK) {
        text_source_close(source);
        return st;
    }
    *out = source;
    return STATUS_OK;
}

void text_source_close(struct text_source *source) {
    if (source == NULL) return;
    if (source->converts) iconv_close(source->converter);
    free(source);
}

static size_t ascii_prefix(const struct text_source *source) {
    size_t at = 0;
    for (uint64_t word = 0; at + sizeof word <= source->held; at += sizeof word) {
        memcpy(&word, source->raw + at, sizeof word);
        if (word & 0x8080808080808080U) break;
    }
    while (at < source->held && (unsigned char)source->raw[at] < 0x80) at++;
    return at;
}

/* Where the first well-formed character of several bytes starts. In Windows-1252 it would be an
 * accented capital with a symbol after it, which real text hardly ever has. */
static size_t find_utf8(const struct text_source *source) {
    for (size_t at = 0; at < source->held; at++) {
        struct text rest = {source->raw + at, source->held - at};
        uint32_t code_point = 0;
        if ((unsigned char)rest.data[0] >= 0x80 && text_next_character(rest, &code_point)) {
            return at;
        }
    }
    return source->held;
}

static size_t find_foreign_run(const struct text_source *source) {
    size_t run = 0;
    for (size_t at = 0; at < source->held; at++) {
        run = (unsigned char)source->raw[at] >= 0x80 ? run + 1 : 0;
        if (run == FOREIGN_RUN) return at + 1 - run;
    }
    return source->held;
}

static void drop(struct text_source *source, size_t length) {
    source->held -= length;
    memmove(source->raw, source->raw + length, source->held);
}

static void pass(struct text_source *source, size_t length, struct buffer *out) {
    buffer_append(out, source->raw, length);
    drop(source, length);
}

static enum status convert(struct text_source *source, size_t length, struct buffer *out,
                           struct error *err) {
    size_t room = LONGEST_CHARACTER * length + 64;
    char *to = buffer_reserve(out, room);
    char *from = source->raw;
    size_t left = length;
    iconv(source->converter, &from, &left, &to, &room);
    out->length = (size_t)(to - out->data);
    drop(source, length - left);
    if (left < length) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "the text is %s %s; name its encoding with --encoding",
                     errno == EINVAL ? "cut short inside a character of" : "not valid",
                     source->encoding);
}

static enum status convert_guessed(struct text_source *source, struct buffer *out,
                                   struct error *err) {
    size_t utf8 = find_utf8(source);
    size_t foreign = find_foreign_run(source);
    if (utf8 > 0 && foreign > 0) return convert(source, MIN(utf8, foreign), out, err);
    return error_set(err, STATUS_INVALID, "%s; name its encoding with --encoding",
                     utf8 == 0 ? "the file mixes UTF-8 with another encoding"
                               : "the text is neither UTF-8 nor Western European");
}

/* Uses up at least one of the held bytes. */
static enum status decode(struct text_source *source, struct buffer *out, struct error *err) {
    if (source->certainty == ASCII_SO_FAR) {
        size_t ascii = ascii_prefix(source);
        if (ascii > 0) {
            pass(source, ascii, out);
            return STATUS_OK;
        }
        bool utf8 = find_utf8(source) < source->held;
        TRY(choose(source, utf8 ? "UTF-8" : "Windows-1252", utf8 ? SETTLED : GUESSED, err));
    }
    if (source->certainty == GUESSED) return convert_guessed(source, out, err);
    if (source->converts) return convert(source, source->held, out, err);
    pass(source, source->held, out);
    return STATUS_OK;
}

enum status text_source_read(struct text_source *source, struct buffer *out, struct error *err) {
    size_t before = out->length;
    while (out->length == before) {
        while (!source->ended && source->held < LONGEST_CHARACTER) TRY(fetch(source, err));
        if (source->held == 0) break;
        TRY(decode(source, out, err));
    }
    return STATUS_OK;
}

const char *text_source_encoding(const struct text_source *source) {
    return source->encoding;
}
