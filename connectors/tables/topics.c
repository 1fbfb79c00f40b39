#include "connectors/tables/topics.h"

#include <ctype.h>
#include <utf8proc.h>

#include "connectors/tables/cells.h"
#include "connectors/text/slice.h"

static void add_code_point(struct buffer *out, uint32_t code_point) {
    utf8proc_uint8_t *room = (utf8proc_uint8_t *)buffer_reserve(out, 4);
    out->length += (size_t)utf8proc_encode_char((utf8proc_int32_t)code_point, room);
}

/* Takes up to `most` digits from the front of the text, and returns how many. */
static size_t take_digits(struct text *text, unsigned base, size_t most, uint32_t *out) {
    size_t count = 0;
    for (*out = 0; count < MIN(most, text->length); count++) {
        unsigned char c = (unsigned char)text->data[count];
        if (base == 16 ? !isxdigit(c) : !isdigit(c)) break;
        *out = *out * base + (uint32_t)(isdigit(c) ? c - '0' : tolower(c) - 'a' + 10);
    }
    *text = text_after(*text, count);
    return count;
}

enum status cell_add_topic(struct event_batch *batch, struct text cell, struct error *err) {
    if (text_is_utf8(cell)) return event_batch_add_topic(batch, cell, 0, err);
    return error_set(err, STATUS_INVALID, "topic %s is not UTF-8", text_quote(cell).string);
}

/* Takes what follows a backslash. SQL's arrays use only escapes that JSON has too. */
static bool take_escape(struct text *rest, struct buffer *out) {
    static const char written[] = "\"'\\/bfnrt";
    static const char meant[] = "\"'\\/\b\f\n\r\t";
    if (rest->length == 0) return false;
    char c = rest->data[0];
    *rest = text_after(*rest, 1);
    if (byte_is_one_of(c, written)) {
        buffer_add_char(out, meant[strchr(written, c) - written]);
        return true;
    }
    uint32_t unit = 0;
    uint32_t low = 0;
    if (c != 'u' || take_digits(rest, 16, 4, &unit) != 4) return false;
    if (unit >> 10 == 0xd800 >> 10 && text_starts_with(*rest, "\\u")) {
        *rest = text_after(*rest, 2);
        if (take_digits(rest, 16, 4, &low) != 4 || low >> 10 != 0xdc00 >> 10) return false;
        unit = 0x10000 + ((unit & 0x3ff) << 10) + (low & 0x3ff);
    }
    add_code_point(out, unit);
    return true;
}

static bool take_quoted(struct text *rest, struct buffer *out) {
    char quote = rest->data[0];
    out->length = 0;
    for (*rest = text_after(*rest, 1); rest->length > 0;) {
        char c = rest->data[0];
        *rest = text_after(*rest, 1);
        if (c == quote) return true;
        if (c != '\\') {
            buffer_add_char(out, c);
        } else if (!take_escape(rest, out)) {
            return false;
        }
    }
    return false;
}

/* Takes an item up to a separator, or up to the next tag of "#a #b". */
static struct text take_plain(struct text *rest, const char *separators) {
    struct text item = {rest->data, 0};
    for (; item.length < rest->length; item.length++) {
        if (byte_is_one_of(item.data[item.length], separators)) break;
        if (item.data[0] == '#' && text_starts_with(text_after(*rest, item.length), " #")) break;
    }
    *rest = text_after(*rest, item.length);
    return text_trim(item);
}

/* Nested arrays are flattened. Of an object, only the member that names a topic is read. */
static enum status add_bracketed(struct event_batch *batch, struct text cell, struct buffer *quoted,
                                 struct error *err) {
    static const char *const naming_keys[] = {"name", "tag", "topic", "hashtag", "text"};
    enum { ITEM, NAME, OTHER_MEMBER } next = ITEM;
    bool is_json = cell.data[0] == '[';
    bool has_members = false;
    bool has_names = false;
    unsigned other_depth = 0; /* Of brackets within a member that is not read. */
    for (struct text rest = cell; (rest = text_trim(rest)).length > 0;) {
        char c = rest.data[0];
        if (byte_is_one_of(c, ",[]{}")) {
            if (byte_is_one_of(c, "[{")) other_depth += next == OTHER_MEMBER;
            if (byte_is_one_of(c, "]}")) other_depth -= other_depth > 0;
            if (other_depth == 0 && !byte_is_one_of(c, "[{")) next = ITEM;
            rest = text_after(rest, 1);
            continue;
        }
        struct text item;
        if (byte_is_one_of(c, "\"'")) {
            if (!take_quoted(&rest, quoted)) {
                return error_set(err, STATUS_INVALID,
                                 "the topics %s hold an open quote or an unknown escape",
                                 text_quote(cell).string);
            }
            item = buffer_text(quoted);
            if (text_starts_with(text_trim(rest), ":")) {
                rest = text_after(text_trim(rest), 1);
                size_t key = text_find_any_case(item, naming_keys, COUNT_OF(naming_keys));
                if (other_depth == 0) next = key < COUNT_OF(naming_keys) ? NAME : OTHER_MEMBER;
                has_members = true;
                has_names |= next == NAME;
                continue;
            }
        } else {
            item = take_plain(&rest, is_json ? ",]}" : ",}");
            if (cell_is_missing(item) || ((is_json || has_members) && text_is(item, "null")))
                continue;
        }
        if (next != OTHER_MEMBER) TRY(cell_add_topic(batch, item, err));
    }
    if (!has_members || has_names) return STATUS_OK;
    return error_set(err, STATUS_INVALID, "the topics %s are objects without a name or a tag",
                     text_quote(cell).string);
}

enum status cell_add_topics(struct event_batch *batch, struct text cell, struct error *err) {
    cell = text_trim(cell);
    if (text_is(cell, "null")) return STATUS_OK; /* In a JSON column. */
    if (cell.length >= 2 && byte_is_one_of(cell.data[0], "[{") &&
        byte_is_one_of(cell.data[cell.length - 1], "]}")) {
        struct buffer quoted = {0};
        enum status st = add_bracketed(batch, cell, &quoted, err);
        buffer_free(&quoted);
        return st;
    }
    while (cell.length > 0) {
        struct text item = take_plain(&cell, ",;|");
        if (!cell_is_missing(item)) TRY(cell_add_topic(batch, item, err));
        cell = text_trim(text_after(cell, cell.length > 0));
    }
    return STATUS_OK;
}

/* Takes an HTML tag, if one starts the text, and gives its name. */
static bool take_markup(struct text *rest, struct text *name) {
    struct text inside = text_after(*rest, text_starts_with(*rest, "</") ? 2 : 1);
    size_t at = 0;
    while (at < inside.length && isalnum((unsigned char)inside.data[at])) at++;
    if (at == 0 || at == inside.length || !isalpha((unsigned char)inside.data[0]) ||
        !byte_is_one_of(inside.data[at], " \t\r\n/>")) {
        return false;
    }
    *name = (struct text){inside.data, at};
    while (at < inside.length && !byte_is_one_of(inside.data[at], "<>")) at++;
    if (at == inside.length || inside.data[at] == '<') return false;
    *rest = text_after(inside, at + 1);
    return true;
}

/* Takes the next character that a reader would see. Markup is a space, or 0 where it may stand
 * within a word, as in #<span>jazz</span>. So are the line ends that a text dump has escaped. */
static uint32_t take_visible(struct text *rest) {
    static const char *const within_words[] = {"span", "wbr", "b", "i", "em", "strong"};
    struct text name;
    uint32_t code_point = 0;
    if (rest->data[0] == '<' && take_markup(rest, &name)) {
        size_t found = text_find_any_case(name, within_words, COUNT_OF(within_words));
        return found < COUNT_OF(within_words) ? 0 : ' ';
    }
    if (text_starts_with(*rest, "&#")) {
        bool hex = rest->length > 2 && byte_is_one_of(rest->data[2], "xX");
        struct text after = text_after(*rest, 2 + hex);
        if (take_digits(&after, hex ? 16 : 10, 7, &code_point) && text_starts_with(after, ";")) {
            *rest = text_after(after, 1);
            return utf8proc_codepoint_valid((utf8proc_int32_t)code_point) ? code_point : ' ';
        }
    }
    if (rest->length > 1 && rest->data[0] == '\\' && byte_is_one_of(rest->data[1], "nrt")) {
        *rest = text_after(*rest, 2);
        return ' ';
    }
    size_t size = text_next_character(*rest, &code_point);
    *rest = text_after(*rest, MAX(size, 1));
    return size ? code_point : ' ';
}

enum status cell_add_hashtags(struct event_batch *batch, struct text cell, struct error *err) {
    enum { ZERO_WIDTH_NON_JOINER = 0x200c, MIDDLE_DOT = 0xb7, WIDE_NUMBER_SIGN = 0xff03 };
    struct buffer tag = {0};
    bool in_tag = false;
    bool has_letter = false;
    bool in_url = false;
    bool may_start = true;
    enum status st = STATUS_OK;
    for (bool ended = false; !ended && st == STATUS_OK;) {
        ended = cell.length == 0;
        in_url |= text_starts_with(cell, "://");
        uint32_t c = ended ? ' ' : take_visible(&cell);
        if (c == 0) continue;
        const char *category = utf8proc_category_string((utf8proc_int32_t)c);
        bool is_variant = c >> 4 == 0xfe0; /* A mark that only picks the look of an emoji. */
        bool in_word = (byte_is_one_of(category[0], "LMN") && !is_variant) || c == '_';
        if (in_tag && (in_word || c == ZERO_WIDTH_NON_JOINER || c == MIDDLE_DOT)) {
            add_code_point(&tag, c);
            has_letter |= category[0] == 'L';
        } else {
            if (in_tag && has_letter) st = event_batch_add_topic(batch, buffer_text(&tag), 0, err);
            in_url &= c > ' ' && category[0] != 'Z';
            in_tag = (c == '#' || c == WIDE_NUMBER_SIGN) && may_start && !in_url;
            has_letter = false;
            tag.length = 0;
        }
        may_start = !in_word && c != '/' && c != '&' && c != '=';
    }
    buffer_free(&tag);
    return st;
}
