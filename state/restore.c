#include "state/backup.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <archive.h>
#include <archive_entry.h>

#include "state/backup_checksums.h"
#include "state/directory.h"
#include "state/restoring.h"

enum { CHECKSUMS_MAX_BYTES = 16 << 20 };

struct restore {
    int archive_fd;
    struct archive *archive;
    struct path staging;
    struct buffer computed;
    struct buffer listed;
    char block[BACKUP_BLOCK_BYTES];
};

static enum status damaged(const char *cause, struct error *err) {
    return error_set(err, STATUS_CORRUPT, "the archive is damaged, or not a cairn backup: %s",
                     cause ? cause : "it cannot be read");
}

/* The next bytes of the current member; none at its end. */
static enum status read_block(struct restore *restore, struct text *out, struct error *err) {
    la_ssize_t size = archive_read_data(restore->archive, restore->block, sizeof restore->block);
    if (size < 0) return damaged(archive_error_string(restore->archive), err);
    *out = (struct text){restore->block, (size_t)size};
    return STATUS_OK;
}

static enum status copy_member(struct restore *restore, const char *name, int fd, const char *path,
                               struct error *err) {
    XXH3_state_t hash = {0};
    XXH3_64bits_reset(&hash);
    struct text bytes = {0};
    do {
        TRY(read_block(restore, &bytes, err));
        XXH3_64bits_update(&hash, bytes.data, bytes.length);
        TRY(file_write_all(fd, path, bytes, err));
    } while (bytes.length);
    checksums_add(&restore->computed, name, &hash);
    return fsync(fd) == 0 ? STATUS_OK : file_error("sync", path, err);
}

/* Only names as RocksDB makes them, so that nothing can be written outside the target. */
static bool is_store_file(const char *name) {
    if (strncmp(name, BACKUP_FOLDER, strlen(BACKUP_FOLDER)) != 0) return false;
    name += strlen(BACKUP_FOLDER);
    return name[0] != '\0' && name[0] != '.' &&
           name[strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789.-")] ==
               '\0';
}

static enum status extract(struct restore *restore, const char *name, struct error *err) {
    if (!is_store_file(name)) {
        damaged(text_quote(text_of(name)).string, err);
        return error_context(err, STATUS_CORRUPT, "unexpected member");
    }
    struct path path = path_join(restore->staging.string, name + strlen(BACKUP_FOLDER));
    int fd = open(path.string, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
    if (fd < 0) return file_error("create", path.string, err);
    enum status st = copy_member(restore, name, fd, path.string, err);
    close(fd);
    return st;
}

static enum status verify(struct restore *restore, struct error *err) {
    struct text bytes = {0};
    do {
        TRY(read_block(restore, &bytes, err));
        buffer_add_text(&restore->listed, bytes);
    } while (bytes.length && restore->listed.length < CHECKSUMS_MAX_BYTES);
    const char *text = buffer_string(&restore->listed);
    const char *lines = strchr(text, '\n');
    size_t prefix = strlen(CHECKSUMS_PREFIX);
    uint64_t format = 0;
    if (lines == NULL || strncmp(text, CHECKSUMS_PREFIX, prefix) != 0 ||
        !text_to_u64((struct text){text + prefix, (size_t)(lines - text) - prefix}, &format) ||
        format == 0) {
        return damaged("its list of checksums is unreadable", err);
    }
    TRY(format_check(format, "the backup", err));
    if (restore->computed.length == 0 ||
        strcmp(lines + 1, buffer_string(&restore->computed)) != 0) {
        return damaged("a file does not match its checksum", err);
    }
    return STATUS_OK;
}

static enum status unpack(void *context, const char *staging, struct error *err) {
    struct restore *restore = context;
    restore->staging = path_join(staging, "db");
    if (mkdir(restore->staging.string, 0700) != 0)
        return file_error("create", restore->staging.string, err);
    struct archive *archive = restore->archive;
    archive_read_support_format_tar(archive);
    archive_read_support_filter_gzip(archive);
    archive_read_support_filter_zstd(archive);
    int code = archive_read_open_fd(archive, restore->archive_fd, BACKUP_BLOCK_BYTES);
    struct archive_entry *entry = NULL;
    while (code == ARCHIVE_OK && (code = archive_read_next_header(archive, &entry)) == ARCHIVE_OK) {
        const char *name = archive_entry_pathname(entry);
        if (name && strcmp(name, CHECKSUMS_NAME) == 0) return verify(restore, err);
        TRY(extract(restore, name ? name : "", err));
    }
    return damaged(
        code == ARCHIVE_EOF ? "it ends before its checksums" : archive_error_string(archive), err);
}

enum status backup_restore(int archive_fd, const char *directory, struct error *err) {
    struct restore *restore = mem_zeroed(1, sizeof *restore);
    restore->archive_fd = archive_fd;
    restore->archive = archive_read_new();
    enum status st = restore_directory(directory, unpack, restore, err);
    archive_read_free(restore->archive);
    buffer_free(&restore->computed);
    buffer_free(&restore->listed);
    free(restore);
    return st;
}
