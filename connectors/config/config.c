#include "connectors/config/config.h"

#include <assert.h>
#include <strings.h>

#include "connectors/config/ini_file.h"
#include "connectors/config/text_file.h"
#include "connectors/config/value.h"
#include "core/base/edit_distance.h"

#define SECRET_SUFFIX "_file"

enum { MAX_SETTINGS = 1000 };

/* A key and the field that it fills. */
struct slot {
    const struct config_key *key;
    void *field;
};

struct part {
    const struct config_table *table;
    char *values;
};

/* A setting that was given, and where. */
struct origin {
    const char *name;
    unsigned line; /* 0 for an override. */
};

struct config {
    struct part *parts;
    size_t part_count;
    struct slot *slots;
    size_t slot_count;
    struct origin origins[MAX_SETTINGS];
    size_t origin_count;
    void **blocks; /* Everything that the values point to. */
    size_t block_count;
    size_t block_capacity;
    bool is_partial;
};

static void *allocate(struct config *config, size_t count, size_t size) {
    MEM_RESERVE(config->blocks, config->block_capacity, config->block_count + 1);
    return config->blocks[config->block_count++] = mem_zeroed(count, size);
}

static char *keep(struct config *config, struct text text) {
    return memcpy(allocate(config, text.length + 1, 1), text.data, text.length);
}

static struct text without_section(const char *name) {
    const char *dot = strrchr(name, '.');
    return text_of(dot ? dot + 1 : name);
}

/* A key cut short, and the right key under the wrong heading, are likely slips: both are near. */
static size_t distance_to_key(const char *name, const struct config_key *key) {
    enum { WRONG_SECTION_COST = 3 };
    struct text known = text_of(key->name);
    if (key->type == CONFIG_PREFIX) {
        return 2 * edit_distance((struct text){name, strnlen(name, known.length)}, known);
    }
    if (strcasestr(key->name, name) == key->name) return 1;
    size_t whole = edit_distance(text_of(name), known);
    size_t moved = edit_distance(without_section(name), without_section(key->name));
    return MIN(whole, 2 * moved + WRONG_SECTION_COST);
}

static enum status refuse_unknown(const struct config *config, const char *name,
                                  struct error *err) {
    const struct config_key *nearest = config->slots[0].key;
    for (size_t i = 1; i < config->slot_count; i++) {
        const struct config_key *key = config->slots[i].key;
        if (distance_to_key(name, key) < distance_to_key(name, nearest)) nearest = key;
    }
    return error_set(err, STATUS_INVALID, "unknown key %s; the nearest known key is %s%s",
                     text_quote(text_of(name)).string, nearest->name,
                     nearest->type == CONFIG_PREFIX ? "*" : "");
}

/* A section whose name is nearly a known one is more likely misspelt than another's. */
static bool is_foreign_section(const struct config *config, const char *name) {
    enum { SLIP_DISTANCE = 2 };
    struct text section = {name, strcspn(name, ". :")};
    for (size_t i = 0; i < config->slot_count; i++) {
        const char *known = config->slots[i].key->name;
        if (edit_distance(section, (struct text){known, strcspn(known, ".")}) <= SLIP_DISTANCE)
            return false;
    }
    return true;
}

static const struct slot *find_slot(const struct config *config, const char *name) {
    const struct slot *by_prefix = NULL;
    for (size_t i = 0; i < config->slot_count; i++) {
        const struct config_key *key = config->slots[i].key;
        size_t length = strlen(key->name);
        if (strncasecmp(name, key->name, length) != 0) continue;
        if (key->type != CONFIG_PREFIX && name[length] == '\0') return &config->slots[i];
        if (key->type == CONFIG_PREFIX && name[length] != '\0') by_prefix = &config->slots[i];
    }
    return by_prefix;
}

static struct config_list split_list(struct config *config, struct text written) {
    const char **items = allocate(config, written.length / 2 + 1, sizeof *items);
    size_t count = 0;
    for (size_t start = 0, at = 0; at <= written.length; at++) {
        if (at < written.length && written.data[at] != ',') continue;
        struct text item = text_trim((struct text){written.data + start, at - start});
        if (item.length) items[count++] = keep(config, item);
        start = at + 1;
    }
    return (struct config_list){items, count};
}

static void put_pair(struct config *config, struct config_pairs *pairs, struct text key,
                     struct text value) {
    struct config_pair *items = allocate(config, pairs->count + 1, sizeof *items);
    size_t count = 0;
    for (size_t i = 0; i < pairs->count; i++) {
        if (!text_is(key, pairs->items[i].key)) items[count++] = pairs->items[i];
    }
    items[count++] = (struct config_pair){keep(config, key), keep(config, value)};
    *pairs = (struct config_pairs){items, count};
}

static enum status assign_pair(struct config *config, const struct slot *slot, const char *name,
                               struct text value, struct error *err) {
    struct text key = text_of(name + strlen(slot->key->name));
    size_t suffix = strlen(SECRET_SUFFIX);
    if (slot->key->builder || key.length <= suffix ||
        strcmp(key.data + key.length - suffix, SECRET_SUFFIX) != 0) {
        put_pair(config, slot->field, key, value);
        return STATUS_OK;
    }
    key.length -= suffix;
    struct buffer secret = {0};
    enum status st = text_file_read_secret(name, keep(config, value), &secret, err);
    if (st == STATUS_OK) put_pair(config, slot->field, key, buffer_text(&secret));
    buffer_free(&secret);
    return st;
}

static enum status assign(struct config *config, const struct slot *slot, const char *name,
                          struct text value, struct error *err) {
    switch (slot->key->type) {
    case CONFIG_STRING: *(const char **)slot->field = keep(config, value); return STATUS_OK;
    case CONFIG_LIST:
        *(struct config_list *)slot->field = split_list(config, value);
        return STATUS_OK;
    case CONFIG_PREFIX: return assign_pair(config, slot, name, value, err);
    default: return config_value_parse(slot->key, value, slot->field, err);
    }
}

/* An override may repeat a key. A file that does so was probably edited in the wrong place. */
static enum status note_origin(struct config *config, const char *name, unsigned line,
                               struct error *err) {
    size_t at = 0;
    while (at < config->origin_count && strcasecmp(config->origins[at].name, name) != 0) at++;
    if (at < config->origin_count && line) {
        return error_set(err, STATUS_INVALID, "%s is already set on line %u",
                         text_quote(text_of(name)).string, config->origins[at].line);
    }
    if (at == MAX_SETTINGS) return error_set(err, STATUS_INVALID, "over %d settings", MAX_SETTINGS);
    config->origins[at] = (struct origin){name, line};
    config->origin_count += at == config->origin_count;
    return STATUS_OK;
}

static enum status apply(void *context, struct text written_name, struct text value, unsigned line,
                         struct error *err) {
    struct config *config = context;
    const char *name = keep(config, written_name);
    const struct slot *slot = find_slot(config, name);
    if (slot == NULL && config->is_partial && is_foreign_section(config, name)) return STATUS_OK;
    if (slot == NULL) return refuse_unknown(config, name, err);
    TRY(note_origin(config, name, line, err));
    return assign(config, slot, name, value, err);
}

static enum status apply_file(struct config *config, const char *path, struct error *err) {
    struct buffer text = {0};
    enum status st = text_file_read(path, &text, err);
    st = st == STATUS_OK ? ini_file_parse(path, buffer_text(&text), apply, config, err)
                         : error_context(err, st, "cannot read %s", path);
    buffer_free(&text);
    return st;
}

static enum status apply_override(struct config *config, const char *override, struct error *err) {
    const char *equals = strchr(override, '=');
    if (equals == NULL) {
        struct text name = {override, strcspn(override, ": ")};
        return error_set(err, STATUS_INVALID, "expected SECTION.KEY=VALUE, but no = follows %s",
                         text_quote(name).string);
    }
    struct text name = text_trim((struct text){override, (size_t)(equals - override)});
    return apply(config, name, text_trim(text_of(equals + 1)), 0, err);
}

static enum status add_table(struct config *config, const struct config_table *table,
                             struct error *err) {
    char *values = allocate(config, 1, table->size);
    config->parts = mem_resize(config->parts, config->part_count + 1, sizeof *config->parts);
    config->parts[config->part_count++] = (struct part){table, values};
    for (const struct config_key *key = table->keys; key->name; key++) {
        struct slot slot = {key, values + key->offset};
        config->slots = mem_resize(config->slots, config->slot_count + 1, sizeof slot);
        config->slots[config->slot_count++] = slot;
        if (key->fallback == NULL && key->type != CONFIG_STRING) continue;
        TRY(assign(config, &slot, key->name, text_of(key->fallback ? key->fallback : ""), err));
    }
    return STATUS_OK;
}

/* A table's check knows no lines, so its message gets that of the first key that it names. */
static void name_line(const struct config *config, const char *path, struct error *err) {
    const char *first = NULL;
    unsigned line = 0;
    for (size_t i = 0; i < config->origin_count; i++) {
        const char *mention = strcasestr(err->text, config->origins[i].name);
        if (mention == NULL || (first && first <= mention)) continue;
        first = mention;
        line = config->origins[i].line;
    }
    if (line) error_prefix(err, "%s:%u", path, line);
}

static enum status fill(struct config *config, const struct config_table *const *tables,
                        struct config_sources sources, struct error *err) {
    for (; *tables; tables++) TRY(add_table(config, *tables, err));
    assert(config->slot_count > 0);
    if (sources.path) TRY(apply_file(config, sources.path, err));
    for (size_t i = 0; i < sources.override_count; i++) {
        TRY(apply_override(config, sources.overrides[i], err));
    }
    for (size_t i = 0; i < config->part_count; i++) {
        struct part part = config->parts[i];
        enum status st = part.table->check ? part.table->check(part.values, err) : STATUS_OK;
        for (const struct config_key *key = part.table->keys; key->name && st == STATUS_OK; key++) {
            if (key->builder) st = key->builder->build(part.values, err);
        }
        if (st == STATUS_OK) continue;
        name_line(config, sources.path, err);
        return st;
    }
    return STATUS_OK;
}

static enum status load(const struct config_table *const *tables, struct config_sources sources,
                        bool is_partial, struct config **out, struct error *err) {
    struct config *config = mem_zeroed(1, sizeof *config);
    config->is_partial = is_partial;
    enum status st = fill(config, tables, sources, err);
    if (st == STATUS_OK) {
        *out = config;
    } else {
        config_destroy(config);
    }
    return st;
}

enum status config_load(const struct config_table *const *tables, struct config_sources sources,
                        struct config **out, struct error *err) {
    return load(tables, sources, false, out, err);
}

enum status config_load_part(const struct config_table *const *tables, const char *path,
                             struct config **out, struct error *err) {
    return load(tables, (struct config_sources){.path = path}, true, out, err);
}

void config_destroy(struct config *config) {
    if (config == NULL) return;
    for (size_t i = 0; i < config->part_count; i++) {
        for (const struct config_key *key = config->parts[i].table->keys; key->name; key++) {
            if (key->builder) key->builder->release(config->parts[i].values);
        }
    }
    for (size_t i = 0; i < config->block_count; i++) free(config->blocks[i]);
    free(config->blocks);
    free(config->slots);
    free(config->parts);
    free(config);
}

const void *config_values(const struct config *config, const struct config_table *table) {
    size_t at = 0;
    while (at < config->part_count && config->parts[at].table != table) at++;
    assert(at < config->part_count);
    return config->parts[at].values;
}

bool config_same(const struct config *a, const struct config *b, const struct config_table *table,
                 const struct config_key *key) {
    return config_value_equal(key, (const char *)config_values(a, table) + key->offset,
                              (const char *)config_values(b, table) + key->offset);
}
