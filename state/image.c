#include "state/image.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "state/directory.h"

enum status image_file_map(const char *path, struct text *out, struct error *err) {
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0) {
        bool absent = errno == ENOENT || errno == ENOTDIR;
        enum status st = file_error("open", path, err);
        return absent ? STATUS_NOT_FOUND : st;
    }
    struct stat info;
    enum status st = fstat(fd, &info) == 0 ? STATUS_OK : file_error("read", path, err);
    if (st == STATUS_OK && !S_ISREG(info.st_mode)) {
        st = error_set(err, STATUS_CORRUPT, "%s is not a regular file", path);
    }
    struct text file = text_of("");
    if (st == STATUS_OK && info.st_size > 0) {
        file.length = (size_t)info.st_size;
        file.data = mmap(NULL, file.length, PROT_READ, MAP_SHARED, fd, 0);
        if (file.data == MAP_FAILED) st = file_error("map", path, err);
    }
    close(fd);
    if (st == STATUS_OK) *out = file;
    return st;
}

void image_file_unmap(struct text file) {
    if (file.length > 0) munmap((void *)file.data, file.length);
}

static enum status read_manifest(const char *directory, struct manifest *out, struct error *err) {
    struct text text = {0};
    enum status st = image_file_map(path_join(directory, IMAGE_MANIFEST).string, &text, err);
    if (st == STATUS_NOT_FOUND) {
        return error_set(err, st, "%s",
                         access(directory, F_OK) != 0 ? "it does not exist"
                                                      : "it has no " IMAGE_MANIFEST
                                                        ", so it is unfinished or not an image");
    }
    TRY(st);
    st = text.length <= IMAGE_MAX_MANIFEST_BYTES
             ? manifest_parse(text, out, err)
             : error_set(err, STATUS_CORRUPT, "its manifest is too large to be one");
    image_file_unmap(text);
    return st;
}

static enum status check_file(struct text file, struct image_file_sum expected, bool verify,
                              struct error *err) {
    if (file.length != expected.size) {
        return error_set(err, STATUS_CORRUPT, "it is %s: it has %zu bytes, not %" PRIu64,
                         file.length < expected.size ? "truncated" : "damaged", file.length,
                         expected.size);
    }
    struct image_file_sum sum;
    TRY(image_file_check(file, verify, &sum, err));
    if (sum.checksum == expected.checksum) return STATUS_OK;
    return error_set(err, STATUS_CORRUPT, "it is not the file that the manifest lists");
}

static enum status map_files(struct image *image, const char *directory,
                             const struct manifest *manifest, const struct image_options *options,
                             struct error *err) {
    size_t first = image->file_count;
    image->files = mem_resize(image->files, first + manifest->file_count, sizeof *image->files);
    for (size_t i = 0; i < manifest->file_count; i++) {
        TRY(control_status(&options->control, err));
        const struct manifest_file *listed = &manifest->files[i];
        struct text *file = &image->files[image->file_count];
        enum status st = image_file_map(path_join(directory, listed->name).string, file, err);
        if (st == STATUS_NOT_FOUND) {
            return error_set(err, STATUS_CORRUPT, "its file %s is missing", listed->name);
        }
        TRY(st);
        image->file_count++;
        image->bytes += file->length;
        st = check_file(*file, listed->sum, !options->trusted, err);
        if (st != STATUS_OK) return error_context(err, st, "file %s", listed->name);
    }
    return image_sections_add(&image->sections, image->files + first, manifest->file_count, err);
}

/* The first directory is the image, and a second one extends it. */
static enum status add_directory(struct image *image, const char *directory,
                                 const struct image_options *options, struct error *err) {
    struct manifest manifest = {0};
    enum status st = read_manifest(directory, &manifest, err);
    if (st == STATUS_OK && manifest.extends != image->id) {
        st = error_set(err, STATUS_INVALID, "%s",
                       image->id == 0     ? "it holds only results, and no graph"
                       : manifest.extends ? "it holds the results of another image"
                                          : "it is a whole image, not the results of one");
    }
    if (st == STATUS_OK) st = map_files(image, directory, &manifest, options, err);
    if (st == STATUS_OK && image->id == 0) {
        image->id = manifest.id;
        st = image_map_graph(&image->sections, &image->snapshot, err);
        if (st == STATUS_OK && !options->trusted)
            st = image_verify(image->snapshot, &options->control, err);
    }
    free(manifest.files);
    return st == STATUS_OK ? st : error_context(err, st, "cannot open the image %s", directory);
}

/* Results outlive an image that is built again in the same place. Damaged ones may be this one's.
 */
static bool may_extend(const char *directory, uint64_t id) {
    struct manifest manifest = {0};
    struct error unused;
    enum status st = read_manifest(directory, &manifest, &unused);
    free(manifest.files);
    return st == STATUS_OK ? manifest.extends == id : st != STATUS_NOT_FOUND;
}

enum status image_open(const char *directory, const struct image_options *options,
                       struct image **out, struct error *err) {
    struct image *image = mem_zeroed(1, sizeof *image);
    enum status st = add_directory(image, directory, options, err);
    struct path inside = path_join(directory, IMAGE_RESULTS_DIRECTORY);
    const char *results = options->results;
    if (st == STATUS_OK && results == NULL)
        results = may_extend(inside.string, image->id) ? inside.string : "";
    if (st == STATUS_OK && results[0]) st = add_directory(image, results, options, err);
    if (st == STATUS_OK) {
        *out = image;
    } else {
        image_close(image);
    }
    return st;
}

void image_close(struct image *image) {
    if (image == NULL) return;
    image_unmap_graph(image->snapshot);
    image_sections_free(&image->sections);
    for (size_t i = 0; i < image->file_count; i++) image_file_unmap(image->files[i]);
    free(image->files);
    free(image);
}

/* A file that takes its name only once it is whole and durable. */
struct draft_file {
    int fd;
    struct path path;
};

static enum status draft_create(struct draft_file *draft, const char *path, struct error *err) {
    uint64_t random = 0;
    if (getentropy(&random, sizeof random) != 0) return file_error("name a draft of", path, err);
    int length = snprintf(draft->path.string, sizeof draft->path.string, "%s.%016" PRIx64 ".part",
                          path, random);
    if (length < 0 || (size_t)length >= sizeof draft->path.string) draft->path.string[0] = '\0';
    draft->fd = open(draft->path.string, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return draft->fd >= 0 ? STATUS_OK : file_error("create", path, err);
}

static enum status draft_write(void *context, struct text bytes, struct error *err) {
    const struct draft_file *draft = context;
    return file_write_all(draft->fd, draft->path.string, bytes, err);
}

/* Renames the draft if `st` is STATUS_OK, and otherwise removes it. */
static enum status draft_end(struct draft_file *draft, const char *path, enum status st,
                             struct error *err) {
    if (st == STATUS_OK && fsync(draft->fd) != 0) st = file_error("sync", path, err);
    close(draft->fd);
    if (st == STATUS_OK && rename(draft->path.string, path) != 0)
        st = file_error("create", path, err);
    if (st != STATUS_OK) unlink(draft->path.string);
    return st;
}

enum status image_file_write(const char *path,
                             enum status (*fill)(void *context, struct image_writer *writer,
                                                 struct error *err),
                             void *context, struct image_file_sum *sum, struct error *err) {
    struct draft_file draft = {.fd = -1};
    TRY(draft_create(&draft, path, err));
    struct image_writer *writer = image_writer_create((struct image_sink){draft_write, &draft});
    enum status st = fill(context, writer, err);
    if (st == STATUS_OK) st = image_writer_finish(writer, sum, err);
    image_writer_destroy(writer);
    return draft_end(&draft, path, st, err);
}

enum status image_commit(const char *directory, const struct manifest *manifest,
                         struct error *err) {
    /* The files' names must be durable before the manifest is. */
    TRY(directory_sync(directory, err));
    struct path path = path_join(directory, IMAGE_MANIFEST);
    struct draft_file draft = {.fd = -1};
    TRY(draft_create(&draft, path.string, err));
    struct buffer text = {0};
    manifest_format(manifest, &text);
    enum status st = draft_write(&draft, buffer_text(&text), err);
    buffer_free(&text);
    TRY(draft_end(&draft, path.string, st, err));
    return directory_sync(directory, err);
}
