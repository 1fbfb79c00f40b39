#include "state/backup.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include <archive.h>
#include <archive_entry.h>

#include "state/backup_checksums.h"
#include "state/database.h"
#include "state/row_table.h"

struct backup {
    struct archive *archive;
    backup_send_fn send;
    void *context;
    enum status send_status;
    struct error send_error;
    struct buffer checksums;
    char block[BACKUP_BLOCK_BYTES];
};

static la_ssize_t send_block(struct archive *archive, void *context, const void *bytes,
                             size_t size) {
    (void)archive;
    struct backup *backup = context;
    if (backup->send_status == STATUS_OK) {
        backup->send_status =
            backup->send(backup->context, (struct text){bytes, size}, &backup->send_error);
    }
    /* Told of a failure, libarchive would leak its block. The callers check send_status instead. */
    return (la_ssize_t)size;
}

/* The outcome of a libarchive call, and of any sending that it did. */
static enum status outcome(const struct backup *backup, bool succeeded, struct error *err) {
    if (backup->send_status != STATUS_OK) {
        *err = backup->send_error;
        return backup->send_status;
    }
    if (succeeded) return STATUS_OK;
    return error_set(err, STATUS_IO, "cannot write the archive: %s",
                     archive_error_string(backup->archive));
}

static enum status begin_member(struct backup *backup, const char *name, int64_t size,
                                struct error *err) {
    struct archive_entry *entry = archive_entry_new();
    archive_entry_set_pathname(entry, name);
    archive_entry_set_size(entry, size);
    archive_entry_set_mode(entry, AE_IFREG | 0600);
    archive_entry_set_mtime(entry, time(NULL), 0);
    int code = archive_write_header(backup->archive, entry);
    archive_entry_free(entry);
    return outcome(backup, code == ARCHIVE_OK, err);
}

static enum status add_bytes(struct backup *backup, struct text bytes, struct error *err) {
    la_ssize_t written = archive_write_data(backup->archive, bytes.data, bytes.length);
    return outcome(backup, written == (la_ssize_t)bytes.length, err);
}

static enum status add_open_file(struct backup *backup, int fd, const char *name,
                                 struct error *err) {
    struct stat info;
    if (fstat(fd, &info) != 0) return file_error("read", name, err);
    TRY(begin_member(backup, name, info.st_size, err));
    XXH3_state_t hash = {0};
    XXH3_64bits_reset(&hash);
    for (ssize_t size; (size = read(fd, backup->block, sizeof backup->block)) != 0;) {
        if (size < 0) return file_error("read", name, err);
        XXH3_64bits_update(&hash, backup->block, (size_t)size);
        TRY(add_bytes(backup, (struct text){backup->block, (size_t)size}, err));
    }
    checksums_add(&backup->checksums, name, &hash);
    return STATUS_OK;
}

static enum status add_files(struct backup *backup, const char *checkpoint, struct error *err) {
    DIR *directory = opendir(checkpoint);
    if (directory == NULL) return file_error("list", checkpoint, err);
    enum status st = STATUS_OK;
    for (const struct dirent *entry; st == STATUS_OK && (entry = readdir(directory)) != NULL;) {
        if (entry->d_name[0] == '.') continue;
        struct path name = path_join("db", entry->d_name);
        int fd = openat(dirfd(directory), entry->d_name, O_RDONLY | O_CLOEXEC);
        st = fd < 0 ? file_error("open", name.string, err)
                    : add_open_file(backup, fd, name.string, err);
        if (fd >= 0) close(fd);
    }
    closedir(directory);
    return st;
}

static enum status write_archive(struct backup *backup, const char *checkpoint, struct error *err) {
    archive_write_set_format_pax_restricted(backup->archive);
    if (archive_write_open(backup->archive, backup, NULL, send_block, NULL) != ARCHIVE_OK) {
        return outcome(backup, false, err);
    }
    buffer_printf(&backup->checksums, CHECKSUMS_PREFIX "%d\n", STORE_FORMAT);
    TRY(add_files(backup, checkpoint, err));
    TRY(begin_member(backup, CHECKSUMS_NAME, (int64_t)backup->checksums.length, err));
    TRY(add_bytes(backup, buffer_text(&backup->checksums), err));
    return outcome(backup, archive_write_close(backup->archive) == ARCHIVE_OK, err);
}

/* Table files are hard links, so this takes little time or space. */
static enum status make_checkpoint(struct store *store, const char *path, struct error *err) {
    TRY(store_check_writable(store, err));
    char *message = NULL;
    rocksdb_checkpoint_t *checkpoint = rocksdb_checkpoint_object_create(store->db, &message);
    TRY(database_status(store, message, err));
    pthread_mutex_lock(&store->trim_lock);
    rocksdb_checkpoint_create(checkpoint, path, 0, &message);
    enum status st = database_write_status(store, message, err);
    if (st == STATUS_OK) st = database_prime_log(store, err);
    if (st == STATUS_OK) st = row_table_link(store, path, err);
    pthread_mutex_unlock(&store->trim_lock);
    rocksdb_checkpoint_object_destroy(checkpoint);
    if (st != STATUS_OK) directory_remove(path);
    return st;
}

enum status backup_write(struct store *store, backup_send_fn send, void *context,
                         struct error *err) {
    struct path checkpoint = database_temporary(store, "checkpoint");
    TRY(make_checkpoint(store, checkpoint.string, err));
    struct backup *backup = mem_zeroed(1, sizeof *backup);
    backup->archive = archive_write_new();
    backup->send = send;
    backup->context = context;
    enum status st = write_archive(backup, checkpoint.string, err);
    backup->send_status = st; /* After a failure, freeing must not send an archive's ending. */
    archive_write_free(backup->archive);
    buffer_free(&backup->checksums);
    free(backup);
    directory_remove(checkpoint.string);
    return st;
}
