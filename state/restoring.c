#include "state/restoring.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "state/directory.h"

/* This folder exists from before a restore writes anything until the store is complete. While it is
 * there without FORMAT, the daemon refuses the directory, and the next restore starts it afresh. */
#define MARKER "restoring"

/* The marker goes last, so that being interrupted here changes nothing. */
static void remove_partial_store(const char *directory) {
    directory_remove(path_join(directory, "db").string);
    directory_remove(path_join(directory, "FORMAT.new").string);
    directory_remove(path_join(directory, MARKER).string);
}

static enum status make_empty(const char *directory, struct error *err) {
    if (access(path_join(directory, MARKER).string, F_OK) == 0) {
        TRY(directory_check_empty(directory,
                                  (const char *const[]){MARKER, "db", "FORMAT.new", NULL}, err));
        remove_partial_store(directory);
    }
    return directory_check_empty(directory, (const char *const[]){NULL}, err);
}

static enum status move_into_place(const char *directory, struct error *err) {
    struct path staged = path_join(directory, MARKER "/db");
    TRY(directory_sync(staged.string, err));
    if (rename(staged.string, path_join(directory, "db").string) != 0)
        return file_error("rename", staged.string, err);
    char id[STORE_ID_BYTES];
    return format_write(directory, id, err);
}

enum status restore_directory(const char *directory,
                              enum status (*fill)(void *context, const char *staging,
                                                  struct error *err),
                              void *context, struct error *err) {
    int lock_fd = -1;
    TRY(directory_lock(directory, &lock_fd, err));
    enum status st = make_empty(directory, err);
    if (st == STATUS_OK) {
        struct path marker = path_join(directory, MARKER);
        st = mkdir(marker.string, 0700) == 0 ? directory_sync(directory, err)
                                             : file_error("create", marker.string, err);
        if (st == STATUS_OK) st = fill(context, marker.string, err);
        if (st == STATUS_OK) st = move_into_place(directory, err);
        if (st == STATUS_OK) {
            directory_remove(marker.string);
        } else {
            directory_remove(path_join(directory, "FORMAT").string);
            remove_partial_store(directory);
        }
    }
    close(lock_fd);
    return st;
}
