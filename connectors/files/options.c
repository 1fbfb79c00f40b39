#include "connectors/files/options.h"

#include <ctype.h>
#include <unistd.h>

#include "connectors/files/encoding.h"
#include "connectors/files/record.h"
#include "core/event/names.h"

const char *const file_content_names[] = {"auto",   "follows",   "topics", "friendships",
                                          "blocks", "followers", NULL};
const char *const file_format_names[] = {"auto", "table", "json", "lists", NULL};
const char *const date_order_names[] = {"auto", "dmy", "mdy", NULL};

char file_options_delimiter(const struct file_options *options) {
    const char *given = options->delimiter ? options->delimiter : "";
    if (strcmp(given, "tab") == 0 || strcmp(given, "\\t") == 0) return '\t';
    if (strcmp(given, "space") == 0) return DELIMITER_BLANKS;
    unsigned char first = (unsigned char)given[0];
    bool fits = strlen(given) == 1 && first < 0x80 && !isalnum(first) && !strchr("\"\r\n", first);
    return (char)(fits ? first : 0);
}

uint64_t file_options_header_line(const struct file_options *options) {
    uint64_t line = 0;
    return options->header && text_to_u64(text_of(options->header), &line) ? line : 0;
}

static enum status refuse(const char *flag, const char *value, const char *wanted,
                          struct error *err) {
    return error_set(err, STATUS_INVALID, "--%s %s: expected %s", flag,
                     text_quote(text_of(value)).string, wanted);
}

enum status file_options_check(const struct file_options *options, struct error *err) {
    if (options->encoding && !encoding_is_known(options->encoding)) {
        return refuse("encoding", options->encoding, "a name from `iconv --list`", err);
    }
    if (options->delimiter && !file_options_delimiter(options)) {
        return refuse("delimiter", options->delimiter, "tab, space or a punctuation mark", err);
    }
    if (options->header && !file_options_header_line(options) &&
        strcmp(options->header, "none") != 0) {
        return refuse("header", options->header, "a line number or none", err);
    }
    if (options->user) TRY(account_id_check(text_of(options->user), "--user", err));
    if (options->user && options->user_column && options->target_column) {
        return error_set(err, STATUS_INVALID, "--user takes the place of one of the two columns");
    }
    if (options->table && (!options->table[0] || !text_is_utf8(text_of(options->table)))) {
        return refuse("table", options->table, "a table's name", err);
    }
    return STATUS_OK;
}

const char *file_options_take_prefix(struct file_options *options, const char *argument) {
    const char *colon = strchr(argument, ':');
    if (colon == NULL || access(argument, F_OK) == 0) return argument;
    struct text prefix = {argument, (size_t)(colon - argument)};
    for (size_t i = 0; file_content_names[i]; i++) {
        if (!text_is(prefix, file_content_names[i])) continue;
        options->content = (enum file_content)i;
        return colon + 1;
    }
    return argument;
}
