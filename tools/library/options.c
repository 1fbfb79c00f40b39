#include "tools/library/options.h"

#include "connectors/config/value.h"

/* The value if the option has that name, or else NULL. */
static const char *value_of(const char *option, const char *name) {
    size_t length = strlen(name);
    return strncmp(option, name, length) == 0 && option[length] == '=' ? option + length + 1 : NULL;
}

enum status options_check(const char *const *options, const char *const *known, struct error *err) {
    for (; options && *options; options++) {
        const char *const *name = known;
        while (*name && value_of(*options, *name) == NULL) name++;
        if (*name) continue;
        struct text written = {*options, strcspn(*options, "=")};
        bool has_value = written.data[written.length] == '=';
        return error_set(err, STATUS_INVALID, "the option %s %s", text_quote(written).string,
                         has_value ? "does not apply here" : "is not written name=value");
    }
    return STATUS_OK;
}

bool options_get(const char *const *options, const char *name, size_t index, struct text *value) {
    for (; options && *options; options++) {
        const char *found = value_of(*options, name);
        if (found == NULL || index-- > 0) continue;
        *value = text_of(found);
        return true;
    }
    return false;
}

enum status options_text(const char *const *options, const char *name, struct text *value,
                         struct error *err) {
    struct text second;
    if (options_get(options, name, 1, &second)) {
        return error_set(err, STATUS_INVALID, "%s is given more than once", name);
    }
    options_get(options, name, 0, value);
    return STATUS_OK;
}

static enum status parse(const char *const *options, const struct config_key *key, void *value,
                         struct error *err) {
    struct text written = {0};
    TRY(options_text(options, key->name, &written, err));
    return written.data ? config_value_parse(key, written, value, err) : STATUS_OK;
}

enum status options_u32(const char *const *options, const char *name, uint32_t min, uint32_t max,
                        uint32_t *value, struct error *err) {
    const struct config_key key = {.name = name, .type = CONFIG_U32, .min = min, .max = max};
    return parse(options, &key, value, err);
}

enum status options_bool(const char *const *options, const char *name, bool *value,
                         struct error *err) {
    return parse(options, &(struct config_key){.name = name, .type = CONFIG_BOOL}, value, err);
}

enum status options_choice(const char *const *options, const char *name, const char *const *choices,
                           unsigned *value, struct error *err) {
    const struct config_key key = {.name = name, .type = CONFIG_CHOICE, .choices = choices};
    return parse(options, &key, value, err);
}

enum status options_choices(const char *const *options, const char *name,
                            const char *const *choices, unsigned *value, struct error *err) {
    const struct config_key key = {.name = name, .type = CONFIG_CHOICE, .choices = choices};
    struct text written;
    for (size_t i = 0; options_get(options, name, i, &written); i++) {
        unsigned choice = 0;
        TRY(config_value_parse(&key, written, &choice, err));
        *value = (i == 0 ? 0 : *value) | 1U << choice;
    }
    return STATUS_OK;
}
