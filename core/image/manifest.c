#include "core/image/manifest.h"

#include <inttypes.h>
#include <stdio.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "core/image/sections.h"

#define FIRST_WORDS "cairn image format "
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"

static uint64_t id_of(const char *text, size_t length) {
    return XXH3_64bits(text, length) | 1;
}

void manifest_format(const struct manifest *manifest, struct buffer *out) {
    size_t start = out->length;
    buffer_printf(out, FIRST_WORDS "%d\n", IMAGE_FORMAT);
    if (manifest->extends) buffer_printf(out, "extends %016" PRIx64 "\n", manifest->extends);
    for (size_t i = 0; i < manifest->file_count; i++) {
        const struct manifest_file *file = &manifest->files[i];
        buffer_printf(out, "file %016" PRIx64 " %" PRIu64 " %s\n", file->sum.checksum,
                      file->sum.size, file->name);
    }
    buffer_printf(out, "id %016" PRIx64 "\n", id_of(out->data + start, out->length - start));
}

static bool take(struct text *rest, const char *prefix) {
    size_t length = strlen(prefix);
    if (rest->length < length || memcmp(rest->data, prefix, length) != 0) return false;
    *rest = (struct text){rest->data + length, rest->length - length};
    return true;
}

/* Up to the next `end`, which it also takes. Without one, it takes nothing and gives "". */
static struct text take_until(struct text *rest, char end) {
    const char *found = memchr(rest->data, end, rest->length);
    if (found == NULL) return text_of("");
    struct text word = {rest->data, (size_t)(found - rest->data)};
    *rest = (struct text){found + 1, rest->length - word.length - 1};
    return word;
}

static bool take_hash(struct text *rest, char end, uint64_t *out) {
    static const char digits[16] = "0123456789abcdef";
    struct text word = take_until(rest, end);
    *out = 0;
    for (size_t i = 0; i < word.length; i++) {
        const char *digit = memchr(digits, word.data[i], sizeof digits);
        if (digit == NULL) return false;
        *out = *out << 4 | (uint64_t)(digit - digits);
    }
    return word.length == 16;
}

static bool take_file(struct text *rest, struct manifest_file *file) {
    if (!take_hash(rest, ' ', &file->sum.checksum)) return false;
    if (!text_to_u64(take_until(rest, ' '), &file->sum.size)) return false;
    struct text name = take_until(rest, '\n');
    if (name.length == 0 || name.length > IMAGE_MAX_FILE_NAME) return false;
    memcpy(file->name, name.data, name.length);
    file->name[name.length] = '\0';
    return file->name[0] != '.' && strspn(file->name, NAME_CHARACTERS) == name.length;
}

enum status manifest_parse(struct text text, struct manifest *out, struct error *err) {
    struct text rest = text;
    uint64_t format = 0;
    if (!take(&rest, FIRST_WORDS) || !text_to_u64(take_until(&rest, '\n'), &format)) {
        return error_set(err, STATUS_CORRUPT, "its manifest does not start with \"%sN\"",
                         FIRST_WORDS);
    }
    TRY(image_format_check(format, err));
    struct manifest manifest = {0};
    size_t capacity = 0;
    bool sound = !take(&rest, "extends ") || take_hash(&rest, '\n', &manifest.extends);
    while (sound && take(&rest, "file ")) {
        MEM_RESERVE(manifest.files, capacity, manifest.file_count + 1);
        sound = take_file(&rest, &manifest.files[manifest.file_count++]);
    }
    uint64_t id = id_of(text.data, text.length - rest.length);
    if (sound && take(&rest, "id ") && take_hash(&rest, '\n', &manifest.id) && manifest.id == id &&
        rest.length == 0) {
        *out = manifest;
        return STATUS_OK;
    }
    free(manifest.files);
    return error_set(err, STATUS_CORRUPT, "its manifest is truncated or damaged");
}
