/* WordNet's database files. Fields are separated by a space, and the licence is in indented lines.
 *
 *     data.noun:   SYNSET file type words (word id)... pointers (symbol SYNSET type ends)... |
 * gloss index.noun:  word type senses symbols (symbol)... senses tagged (SYNSET)...
 */
#include "connectors/taxonomy/taxonomy_file.h"
#include "connectors/text/slice.h"
#include "core/event/names.h"

struct pin {
    struct topic_name storage;
    struct text word;
    uint64_t sense; /* From 1. */
    bool used;
};

struct wordnet_reader {
    struct taxonomy *taxonomy;
    struct pin *pins;
    size_t pin_count;
};

typedef enum status (*line_fn)(struct wordnet_reader *reader, struct text line, struct error *err);

static struct text take_field(struct text *line) {
    return text_take_until(line, ' ');
}

static void skip_fields(struct text *line, uint64_t count) {
    for (; count > 0 && line->length > 0; count--) take_field(line);
}

/* Neither file has a count above 999 on a line. */
static enum status take_count(struct text *line, int base, uint64_t *out, struct error *err) {
    struct text field = take_field(line);
    char digits[4] = "";
    char *end = digits;
    if (field.length > 0 && field.length < sizeof digits) {
        memcpy(digits, field.data, field.length);
        *out = strtoul(digits, &end, base);
    }
    if (field.length > 0 && (size_t)(end - digits) == field.length && digits[0] != '-') {
        return STATUS_OK;
    }
    return error_set(err, STATUS_INVALID, "expected a count, got %s", text_quote(field).string);
}

static enum status take_synset(struct wordnet_reader *reader, struct text *line, uint32_t *out,
                               struct error *err) {
    struct text field = take_field(line);
    uint64_t offset = 0;
    if (!text_to_u64(field, &offset)) {
        return error_set(err, STATUS_INVALID, "expected a synset, got %s",
                         text_quote(field).string);
    }
    *out = taxonomy_concept(reader->taxonomy, field);
    return STATUS_OK;
}

static enum status parse_synset(struct wordnet_reader *reader, struct text line,
                                struct error *err) {
    uint32_t synset = 0;
    uint64_t count = 0;
    TRY(take_synset(reader, &line, &synset, err));
    skip_fields(&line, 2);
    TRY(take_count(&line, 16, &count, err));
    skip_fields(&line, 2 * count);
    TRY(take_count(&line, 10, &count, err));
    for (; count > 0; count--) {
        struct text symbol = take_field(&line);
        if (text_is(symbol, "@") || text_is(symbol, "@i")) { /* Is a kind of; an instance of. */
            uint32_t parent = 0;
            TRY(take_synset(reader, &line, &parent, err));
            taxonomy_add_parent(reader->taxonomy, synset, parent);
            skip_fields(&line, 2);
        } else {
            skip_fields(&line, 3);
        }
    }
    return STATUS_OK;
}

/* The word with `joint` for each underscore or space, or with nothing if that is NUL. */
static struct text respell(struct text word, char joint, struct topic_name *storage) {
    size_t length = 0;
    for (size_t i = 0; i < word.length && length < sizeof storage->bytes; i++) {
        bool is_joint = word.data[i] == '_' || word.data[i] == ' ';
        if (!is_joint) storage->bytes[length++] = word.data[i];
        if (is_joint && joint) storage->bytes[length++] = joint;
    }
    return (struct text){storage->bytes, length};
}

/* ice_hockey is also "ice hockey" and, as in a hashtag, icehockey. A word spelled that way in its
 * own right keeps its meaning. */
static void define_spellings(struct taxonomy *taxonomy, struct text word, uint32_t synset) {
    taxonomy_define(taxonomy, word, synset);
    if (memchr(word.data, '_', word.length) == NULL) return;
    struct topic_name storage;
    taxonomy_define(taxonomy, respell(word, ' ', &storage), synset);
    struct text joined = respell(word, '\0', &storage);
    if (taxonomy_find(taxonomy, joined) == NO_ID) taxonomy_define(taxonomy, joined, synset);
}

static uint64_t chosen_sense(struct wordnet_reader *reader, struct text word) {
    uint64_t sense = 1;
    for (size_t i = 0; i < reader->pin_count; i++) {
        if (!text_equal(reader->pins[i].word, word)) continue;
        reader->pins[i].used = true;
        sense = reader->pins[i].sense;
    }
    return sense;
}

static enum status parse_word(struct wordnet_reader *reader, struct text line, struct error *err) {
    struct text word = take_field(&line);
    uint64_t senses = 0;
    uint64_t symbols = 0;
    skip_fields(&line, 1);
    TRY(take_count(&line, 10, &senses, err));
    TRY(take_count(&line, 10, &symbols, err));
    uint64_t sense = chosen_sense(reader, word);
    if (sense > senses) {
        return error_set(err, STATUS_INVALID, "%s has no sense %llu, only %llu",
                         text_quote(word).string, (unsigned long long)sense,
                         (unsigned long long)senses);
    }
    skip_fields(&line, symbols + 2 + sense - 1);
    uint32_t synset = 0;
    TRY(take_synset(reader, &line, &synset, err));
    define_spellings(reader->taxonomy, word, synset);
    return STATUS_OK;
}

static enum status parse_file(struct wordnet_reader *reader, const char *name, struct text rest,
                              line_fn parse_line, struct error *err) {
    for (size_t number = 1; rest.length > 0; number++) {
        struct text line = text_take_until(&rest, '\n');
        if (line.length == 0 || line.data[0] == ' ') continue;
        enum status st = parse_line(reader, line, err);
        if (st != STATUS_OK) return error_context(err, st, "%s:%zu", name, number);
    }
    return STATUS_OK;
}

static enum status parse_pin(const char *item, struct pin *pin, struct error *err) {
    struct text sense = text_of(item);
    struct topic_name normal;
    struct text word = topic_normalize(text_take_until(&sense, ':'), &normal);
    pin->word = respell(word, '_', &pin->storage);
    if (word.length > 0 && text_to_u64(text_trim(sense), &pin->sense) && pin->sense > 0) {
        return STATUS_OK;
    }
    return error_set(err, STATUS_INVALID, "expected a word and its sense, such as rock:2, got %s",
                     text_quote(text_of(item)).string);
}

static enum status parse_all(struct wordnet_reader *reader, struct text data, struct text index,
                             struct pinned_senses pins, struct error *err) {
    for (size_t i = 0; i < pins.count; i++) TRY(parse_pin(pins.items[i], &reader->pins[i], err));
    TRY(parse_file(reader, "data.noun", data, parse_synset, err));
    TRY(parse_file(reader, "index.noun", index, parse_word, err));
    for (size_t i = 0; i < pins.count; i++) {
        if (reader->pins[i].used) continue;
        return error_set(err, STATUS_INVALID, "cannot pin a sense of %s: it is not a WordNet noun",
                         text_quote(reader->pins[i].word).string);
    }
    return STATUS_OK;
}

enum status wordnet_parse(struct text data, struct text index, struct pinned_senses pins,
                          struct taxonomy **out, struct error *err) {
    struct wordnet_reader reader = {taxonomy_create(), mem_zeroed(pins.count, sizeof(struct pin)),
                                    pins.count};
    enum status st = parse_all(&reader, data, index, pins, err);
    free(reader.pins);
    return taxonomy_end_parse(reader.taxonomy, st, out, err);
}

static enum status slurp_in(const char *directory, const char *name, struct buffer *out,
                            struct error *err) {
    struct buffer path = {0};
    buffer_printf(&path, "%s/%s", directory, name);
    enum status st = taxonomy_read_bytes(buffer_string(&path), out, err);
    buffer_free(&path);
    return st == STATUS_OK ? st
                           : error_context(err, st, "WordNet (Debian's wordnet-base) is needed");
}

enum status wordnet_read(const char *directory, struct pinned_senses pins, struct taxonomy **out,
                         struct error *err) {
    struct buffer data = {0};
    struct buffer index = {0};
    enum status st = slurp_in(directory, "data.noun", &data, err);
    if (st == STATUS_OK) st = slurp_in(directory, "index.noun", &index, err);
    if (st == STATUS_OK)
        st = wordnet_parse(buffer_text(&data), buffer_text(&index), pins, out, err);
    buffer_free(&data);
    buffer_free(&index);
    return st;
}
