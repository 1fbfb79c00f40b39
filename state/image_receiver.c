#include "state/image_receiver.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "state/directory.h"
#include "state/image.h"

#define FILE_NAME "export"
#define PARTIAL_NAME FILE_NAME ".part"

enum { WRITEBACK_BYTES = 8 << 20 };

struct image_receiver {
    const char *directory;
    bool made_directory;
    int lock_fd;
    int fd;
    struct path partial;
    uint64_t size;
    uint64_t written_back;
};

static enum status create_file(struct image_receiver *receiver, struct error *err) {
    const char *directory = receiver->directory;
    /* Unlike a store, an image is for other users' programs to read, as far as the umask allows. */
    receiver->made_directory = mkdir(directory, 0777) == 0;
    enum status st = directory_lock(directory, &receiver->lock_fd, err);
    if (st == STATUS_BUSY) return error_set(err, st, "%s is in use by another process", directory);
    TRY(st);
    TRY(directory_check_empty(directory, (const char *const[]){PARTIAL_NAME, NULL}, err));
    unlink(receiver->partial.string);
    receiver->fd = open(receiver->partial.string, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return receiver->fd >= 0 ? STATUS_OK : file_error("create", receiver->partial.string, err);
}

enum status image_receiver_open(const char *directory, struct image_receiver **out,
                                struct error *err) {
    struct image_receiver *receiver = mem_alloc(sizeof *receiver);
    *receiver = (struct image_receiver){.directory = directory,
                                        .lock_fd = -1,
                                        .fd = -1,
                                        .partial = path_join(directory, PARTIAL_NAME)};
    enum status st = create_file(receiver, err);
    if (st != STATUS_OK) return image_receiver_close(receiver, st, err);
    *out = receiver;
    return STATUS_OK;
}

enum status image_receiver_add(struct image_receiver *receiver, struct text bytes,
                               struct error *err) {
    TRY(file_write_all(receiver->fd, receiver->partial.string, bytes, err));
    receiver->size += bytes.length;
    if (receiver->size - receiver->written_back < WRITEBACK_BYTES) return STATUS_OK;
    /* So that the disk works during the transfer, and not only at its end. It is only a hint. */
    sync_file_range(receiver->fd, (off_t)receiver->written_back, 0, SYNC_FILE_RANGE_WRITE);
    receiver->written_back = receiver->size;
    return STATUS_OK;
}

static enum status complete(struct image_receiver *receiver, struct error *err) {
    const char *partial = receiver->partial.string;
    struct manifest_file listed = {.name = FILE_NAME};
    struct text file = {0};
    TRY(image_file_map(partial, &file, err));
    enum status st = image_file_check(file, true, &listed.sum, err);
    image_file_unmap(file);
    if (st != STATUS_OK) return error_context(err, st, "what arrived is not a usable image");
    if (fsync(receiver->fd) != 0) return file_error("sync", partial, err);
    struct path whole = path_join(receiver->directory, FILE_NAME);
    if (rename(partial, whole.string) != 0) return file_error("rename", partial, err);
    st = image_commit(receiver->directory, &(struct manifest){.files = &listed, .file_count = 1},
                      err);
    if (st != STATUS_OK) {
        unlink(path_join(receiver->directory, IMAGE_MANIFEST).string);
        unlink(whole.string);
    }
    return st;
}

enum status image_receiver_close(struct image_receiver *receiver, enum status so_far,
                                 struct error *err) {
    enum status st = so_far == STATUS_OK ? complete(receiver, err) : so_far;
    if (receiver->fd >= 0) {
        close(receiver->fd);
        if (st != STATUS_OK) unlink(receiver->partial.string);
    }
    if (st != STATUS_OK && receiver->made_directory) rmdir(receiver->directory);
    if (receiver->lock_fd >= 0) close(receiver->lock_fd);
    free(receiver);
    return st;
}
