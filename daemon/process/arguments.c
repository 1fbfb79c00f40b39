#include "daemon/process/arguments.h"

#include <ctype.h>
#include <unistd.h>

#include "connectors/config/value.h"
#include "daemon/process/services.h"

static const struct flag {
    const char *name;
    const char *value;    /* Its name in the help; NULL for a flag that chooses an action. */
    const char *override; /* What goes before the value to make it one. */
    enum action action;
    const char *help;
} flags[] = {
    {"--config", "FILE", .help = "Read settings from an INI file"},
    {"--set", "SECTION.KEY=VALUE", "", .help = "Override a setting; may be repeated"},
    {"--data", "DIR", "store.path=", .help = "Short for store.path"},
    {"--listen", "ADDR", "http.listen=", .help = "Short for http.listen: unix:PATH or HOST:PORT"},
    {"--brokers", "LIST", "kafka.brokers=", .help = "Short for kafka.brokers"},
    {"--topics", "LIST", "kafka.topics=", .help = "Short for kafka.topics"},
    {"--check-config", .action = ACTION_CHECK_CONFIG, .help = "Check the settings, and exit"},
    {"--version", .action = ACTION_VERSION, .help = "Print the version"},
    {"--help", .action = ACTION_HELP, .help = "Print this"},
};

static const struct flag *find_flag(struct text name) {
    if (text_is(name, "-h")) name = text_of("--help");
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        if (text_is(name, flags[i].name)) return &flags[i];
    }
    return NULL;
}

static void add_override(struct daemon_arguments *arguments, struct buffer *override) {
    MEM_RESERVE(arguments->overrides, arguments->override_capacity, arguments->override_count + 1);
    buffer_string(override);
    arguments->overrides[arguments->override_count++] = override->data;
}

/* CAIRN__KAFKA__BROKERS sets kafka.brokers. The double underscore keeps these apart from the
 * variables that Kubernetes makes for a service named cairn, such as CAIRN_PORT. */
static void read_environment(struct daemon_arguments *arguments) {
    static const char prefix[] = "CAIRN__";
    for (char **variable = environ; *variable; variable++) {
        if (strncmp(*variable, prefix, strlen(prefix)) != 0) continue;
        struct buffer override = {0};
        const char *at = *variable + strlen(prefix);
        while (*at && *at != '=') {
            bool is_dot = at[0] == '_' && at[1] == '_';
            buffer_add_char(&override, (char)(is_dot ? '.' : tolower((unsigned char)*at)));
            at += is_dot ? 2 : 1;
        }
        buffer_add_string(&override, at);
        add_override(arguments, &override);
    }
}

static enum status take_value(struct daemon_arguments *arguments, const struct flag *flag,
                              const char *value, struct error *err) {
    if (flag->override) {
        struct buffer override = {0};
        buffer_printf(&override, "%s%s", flag->override, value);
        add_override(arguments, &override);
    } else if (arguments->config_path) {
        return error_set(err, STATUS_INVALID, "%s is given more than once", flag->name);
    } else {
        arguments->config_path = value;
    }
    return STATUS_OK;
}

enum status daemon_arguments_parse(struct daemon_arguments *arguments, int count, char **words,
                                   struct error *err) {
    read_environment(arguments);
    for (int i = 1; i < count; i++) {
        const char *equals = strchrnul(words[i], '=');
        struct text name = {words[i], (size_t)(equals - words[i])};
        const struct flag *flag = find_flag(name);
        if (flag == NULL) {
            return error_set(err, STATUS_INVALID, "unknown flag %s", text_quote(name).string);
        }
        if (flag->value == NULL) {
            if (*equals) return error_set(err, STATUS_INVALID, "%s takes no value", flag->name);
            arguments->action = flag->action;
            continue;
        }
        if (!*equals && (i + 1 == count || find_flag(text_of(words[i + 1])))) {
            return error_set(err, STATUS_INVALID, "%s needs %s", flag->name, flag->value);
        }
        TRY(take_value(arguments, flag, *equals ? equals + 1 : words[++i], err));
    }
    return STATUS_OK;
}

void daemon_arguments_free(struct daemon_arguments *arguments) {
    for (size_t i = 0; i < arguments->override_count; i++) free(arguments->overrides[i]);
    free(arguments->overrides);
}

static void print_key(FILE *out, const struct config_key *key) {
    const char *fallback = key->fallback ? key->fallback : "";
    fprintf(out, "  %s%s =%s%s%s\n      %s.\n", key->name, key->type == CONFIG_PREFIX ? "*" : "",
            fallback[0] ? " " : "", fallback, key->reloadable ? "  (reloads)" : "", key->help);
    struct buffer values = {0};
    config_value_describe(key, &values);
    if (values.length) fprintf(out, "      Takes %s.\n", buffer_string(&values));
    buffer_free(&values);
}

void daemon_arguments_print_help(FILE *out) {
    enum { FLAG_WIDTH = 24 };
    fputs(
        "Usage: cairnd [FLAG]...\n\n"
        "Keeps a social graph live, and serves recommendations, ranks and communities over HTTP.\n"
        "Runs in the foreground and logs to stderr. SIGTERM stops it; SIGHUP reloads settings.\n"
        "A variable such as CAIRN__KAFKA__BROKERS overrides the file, and a flag overrides "
        "both.\n\n"
        "Flags:\n",
        out);
    for (const struct flag *flag = flags; flag < flags + COUNT_OF(flags); flag++) {
        fprintf(out, "  %s %-*s %s\n", flag->name, FLAG_WIDTH - (int)strlen(flag->name),
                flag->value ? flag->value : "", flag->help);
    }
    fputs("\nSettings, with their defaults:\n", out);
    for (const struct service *const *service = services; *service; service++) {
        const struct config_table *table = (*service)->config;
        if (table == NULL) continue;
        for (const struct config_key *key = table->keys; key->name; key++) print_key(out, key);
    }
    fputs("\nExit status: 0 stopped cleanly, 1 failed, 2 wrong usage, 65 damaged or newer store,\n"
          "78 bad settings.\n",
          out);
}
