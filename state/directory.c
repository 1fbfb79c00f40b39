#include "state/directory.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#define FORMAT_PREFIX "cairn store format "

struct path path_join(const char *directory, const char *name) {
    struct path path;
    int length = snprintf(path.string, sizeof path.string, "%s/%s", directory, name);
    if (length < 0 || (size_t)length >= sizeof path.string) path.string[0] = '\0';
    return path;
}

enum status file_error(const char *action, const char *path, struct error *err) {
    return error_set(err, STATUS_IO, "cannot %s %s: %s", action, path, strerror(errno));
}

enum status file_write_all(int fd, const char *path, struct text bytes, struct error *err) {
    while (bytes.length > 0) {
        ssize_t written = write(fd, bytes.data, bytes.length);
        if (written < 0 && errno == EINTR) continue;
        if (written < 0) return file_error("write", path, err);
        bytes = (struct text){bytes.data + written, bytes.length - (size_t)written};
    }
    return STATUS_OK;
}

static int remove_entry(const char *path, const struct stat *info, int kind, struct FTW *walk) {
    (void)info, (void)kind, (void)walk;
    remove(path);
    return 0;
}

void directory_remove(const char *path) {
    nftw(path, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static void create_parents(const char *path) {
    struct path parent = path_join(path, "");
    for (char *slash = strchr(parent.string, '/'); slash && slash[1];
         slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (strspn(slash + 1, "/") < strlen(slash + 1)) mkdir(parent.string, 0755);
        *slash = '/';
    }
}

enum status directory_lock(const char *path, int *fd, struct error *err) {
    create_parents(path);
    if (mkdir(path, 0700) != 0 && errno != EEXIST) return file_error("create", path, err);
    int opened = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (opened < 0) return file_error("open", path, err);
    if (flock(opened, LOCK_EX | LOCK_NB) == 0) {
        *fd = opened;
        return STATUS_OK;
    }
    enum status st =
        errno == EWOULDBLOCK
            ? error_set(err, STATUS_BUSY, "the store %s is in use by another process", path)
            : file_error("lock", path, err);
    close(opened);
    return st;
}

static bool is_listed(const char *name, const char *const *names) {
    while (*names && strcmp(*names, name) != 0) names++;
    return *names != NULL;
}

enum status directory_check_empty(const char *path, const char *const *allowed, struct error *err) {
    static const char *const always[] = {".", "..", "lost+found", NULL};
    DIR *directory = opendir(path);
    if (directory == NULL) return file_error("list", path, err);
    const struct dirent *entry = readdir(directory);
    while (entry && (is_listed(entry->d_name, always) || is_listed(entry->d_name, allowed))) {
        entry = readdir(directory);
    }
    enum status st = STATUS_OK;
    if (entry) {
        st = error_set(err, STATUS_INVALID, "%s is not empty: it holds %s", path,
                       text_quote(text_of(entry->d_name)).string);
    }
    closedir(directory);
    return st;
}

enum status format_check(uint64_t format, const char *what, struct error *err) {
    if (format <= STORE_FORMAT) return STATUS_OK;
    return error_set(err, STATUS_CORRUPT,
                     "%s has format %" PRIu64 ", newer than the format %d of this release; it is "
                     "untouched, and needs a newer cairn",
                     what, format, STORE_FORMAT);
}

enum status format_read(const char *directory, char id[STORE_ID_BYTES], uint64_t *format,
                        struct error *err) {
    struct path path = path_join(directory, "FORMAT");
    FILE *file = fopen(path.string, "re");
    if (file == NULL)
        return errno == ENOENT ? STATUS_NOT_FOUND : file_error("read", path.string, err);
    char digits[16] = "";
    int fields = fscanf(file, FORMAT_PREFIX "%15[0-9] id %16[0-9a-f]", digits, id);
    fclose(file);
    *format = 0;
    if (text_to_u64(text_of(digits), format)) TRY(format_check(*format, directory, err));
    if (fields == 2 && *format > 0) return STATUS_OK;
    return error_set(err, STATUS_CORRUPT, "%s is damaged: it should start with \"%s\"", path.string,
                     FORMAT_PREFIX "N");
}

enum status directory_sync(const char *path, struct error *err) {
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    enum status st = fd >= 0 && fsync(fd) == 0 ? STATUS_OK : file_error("sync", path, err);
    if (fd >= 0) close(fd);
    return st;
}

enum status format_write(const char *directory, char id[STORE_ID_BYTES], struct error *err) {
    uint64_t random = 0;
    if (getentropy(&random, sizeof random) != 0)
        return file_error("make an id for", directory, err);
    snprintf(id, STORE_ID_BYTES, "%016" PRIx64, random);
    return format_upgrade(directory, id, err);
}

enum status format_upgrade(const char *directory, const char *id, struct error *err) {
    char content[64];
    snprintf(content, sizeof content, FORMAT_PREFIX "%d\nid %s\n", STORE_FORMAT, id);

    struct path draft = path_join(directory, "FORMAT.new");
    int fd = open(draft.string, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
    if (fd < 0) return file_error("create", draft.string, err);
    enum status st = file_write_all(fd, draft.string, text_of(content), err);
    if (st == STATUS_OK && fsync(fd) != 0) st = file_error("sync", draft.string, err);
    close(fd);
    TRY(st);
    if (rename(draft.string, path_join(directory, "FORMAT").string) != 0) {
        return file_error("rename", draft.string, err);
    }
    return directory_sync(directory, err);
}
