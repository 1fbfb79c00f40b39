#include "connectors/files/bytes.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <zlib.h>

#include "core/base/memory.h"

enum { STORED_BYTES = 1 << 16, MAGIC_BYTES = 8, GZIP_WINDOW_BITS = 16 + MAX_WBITS };

struct byte_source {
    int fd;
    uint64_t size;
    uint64_t position;
    bool ended;
    bool gzip;
    bool inside_member;
    z_stream stream; /* Its input is the unused part of `stored`, for plain files too. */
    unsigned char stored[STORED_BYTES];
};

#define MAGIC(bytes) {bytes, sizeof(bytes) - 1}

static const struct {
    struct text magic;
    const char *message;
} foreign_formats[] = {
    {MAGIC("PK\x03\x04"), "a zip archive or a workbook; unpack it, or save the sheet as CSV"},
    {MAGIC("\xd0\xcf\x11\xe0"), "an Excel workbook; save the sheet as CSV"},
    {MAGIC("\x28\xb5\x2f\xfd"), "compressed with zstd; pipe it in through zstdcat"},
    {MAGIC("\xfd\x37zXZ\0"), "compressed with xz; pipe it in through xzcat"},
    {MAGIC("BZh91AY&"), "compressed with bzip2; pipe it in through bzcat"},
    {MAGIC("PAR1\x15"), "a Parquet file; export it as CSV"},
    {MAGIC("SQLite f"), "an SQLite database; export the table with sqlite3 -csv -header"},
    {MAGIC("Obj\x01"), "an Avro file; export it as CSV"},
    {MAGIC("ARROW1\0"), "an Arrow file; export it as CSV"},
    {MAGIC("\x93NUMPY"), "a NumPy array; save it with savetxt"},
    {MAGIC("\x80\x04\x95"), "a Python pickle; export it as CSV"},
    {MAGIC("PGDMP\x01"), "a PostgreSQL archive; export the table with COPY"},
};

/* Adds to the unused input, which must be empty or lie at the start of `stored`. */
static enum status fetch(struct byte_source *source, struct error *err) {
    size_t held = source->stream.avail_in;
    ssize_t got = 0;
    do {
        got = read(source->fd, source->stored + held, STORED_BYTES - held);
    } while (got < 0 && errno == EINTR);
    if (got < 0) return error_set(err, STATUS_IO, "cannot read: %s", strerror(errno));
    source->stream.next_in = source->stored;
    source->stream.avail_in += (uInt)got;
    source->position += (uint64_t)got;
    source->ended = got == 0;
    return STATUS_OK;
}

static bool starts_with(const struct byte_source *source, struct text magic) {
    return source->stream.avail_in >= magic.length &&
           memcmp(source->stored, magic.data, magic.length) == 0;
}

static enum status recognise(struct byte_source *source, struct error *err) {
    while (!source->ended && source->stream.avail_in < MAGIC_BYTES) TRY(fetch(source, err));
    for (size_t i = 0; i < COUNT_OF(foreign_formats); i++) {
        if (starts_with(source, foreign_formats[i].magic)) {
            return error_set(err, STATUS_INVALID, "this is %s", foreign_formats[i].message);
        }
    }
    if (!starts_with(source, text_of("\x1f\x8b"))) return STATUS_OK;
    if (inflateInit2(&source->stream, GZIP_WINDOW_BITS) != Z_OK) {
        return error_set(err, STATUS_NO_MEMORY, "out of memory for gzip");
    }
    source->gzip = true;
    return STATUS_OK;
}

enum status byte_source_open(const char *path, struct byte_source **out, struct error *err) {
    int fd = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                    : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) return error_set(err, STATUS_IO, "cannot open: %s", strerror(errno));
    struct byte_source *source = mem_zeroed(1, sizeof *source);
    source->fd = fd;
    struct stat info;
    if (fstat(fd, &info) == 0 && S_ISREG(info.st_mode)) source->size = (uint64_t)info.st_size;
    enum status st = recognise(source, err);
    if (st != STATUS_OK) {
        byte_source_close(source);
        return st;
    }
    *out = source;
    return STATUS_OK;
}

void byte_source_close(struct byte_source *source) {
    if (source == NULL) return;
    if (source->gzip) inflateEnd(&source->stream);
    close(source->fd);
    free(source);
}

static void copy_some(z_stream *stream) {
    uInt length = MIN(stream->avail_in, stream->avail_out);
    memcpy(stream->next_out, stream->next_in, length);
    stream->next_in += length;
    stream->avail_in -= length;
    stream->avail_out -= length;
}

/* A gzip file is any number of members, and tools that write whole blocks pad it with zeros. */
static enum status inflate_some(struct byte_source *source, struct error *err) {
    z_stream *stream = &source->stream;
    if (!source->inside_member && stream->next_in[0] == 0) {
        stream->next_in++;
        stream->avail_in--;
        return STATUS_OK;
    }
    int result = inflate(stream, Z_NO_FLUSH);
    source->inside_member = result != Z_STREAM_END;
    if (result == Z_STREAM_END) result = inflateReset(stream);
    if (result == Z_OK) return STATUS_OK;
    if (result == Z_BUF_ERROR) {
        return error_set(err, STATUS_CORRUPT, "the gzip data is truncated");
    }
    return error_set(err, STATUS_CORRUPT, "the gzip data is damaged: %s",
                     stream->msg ? stream->msg : zError(result));
}

enum status byte_source_read(struct byte_source *source, char *into, size_t capacity,
                             size_t *length, struct error *err) {
    z_stream *stream = &source->stream;
    stream->next_out = (unsigned char *)into;
    stream->avail_out = (uInt)capacity;
    while (stream->avail_out == capacity) {
        if (stream->avail_in == 0 && !source->ended) TRY(fetch(source, err));
        if (stream->avail_in == 0 && !source->inside_member) break;
        if (source->gzip) {
            TRY(inflate_some(source, err));
        } else {
            copy_some(stream);
        }
    }
    *length = capacity - stream->avail_out;
    return STATUS_OK;
}

bool byte_source_ready(const struct byte_source *source, int timeout_ms) {
    if (source->size > 0 || source->ended || source->stream.avail_in > 0) return true;
    struct pollfd input = {.fd = source->fd, .events = POLLIN};
    return poll(&input, 1, timeout_ms) != 0;
}

bool byte_source_is_gzip(const struct byte_source *source) {
    return source->gzip;
}

uint64_t byte_source_size(const struct byte_source *source) {
    return source->size;
}

uint64_t byte_source_position(const struct byte_source *source) {
    return source->position - source->stream.avail_in;
}
