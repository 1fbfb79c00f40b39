#include "tools/packaging/manual.h"

#include "connectors/config/value.h"
#include "daemon/process/services.h"
#include "tools/client/help.h"
#include "version.h"

/* Ends the line. A newline in the text starts a paragraph. */
static void add_roff(struct buffer *out, const char *text) {
    for (const char *at = text; *at; at++) {
        bool starts_line = at == text || at[-1] == '\n';
        if (starts_line && *at == '.') buffer_add_string(out, "\\&");
        switch (*at) {
        case '\\': buffer_add_string(out, "\\e"); break;
        case '-': buffer_add_string(out, "\\-"); break;
        case '\'': buffer_add_string(out, "\\(aq"); break;
        case '\n': buffer_add_string(out, "\n.sp\n"); break;
        default: buffer_add_char(out, *at);
        }
    }
    buffer_add_char(out, '\n');
}

/* Takes the text out of `piece`, which is then ready for the next. */
static void add_piece(struct buffer *out, const char *before, struct buffer *piece) {
    buffer_add_string(out, before);
    add_roff(out, buffer_string(piece));
    buffer_free(piece);
}

static void add_head(struct buffer *out, const char *name, int section, const char *summary) {
    buffer_printf(out, ".TH %s %d \"\" \"cairn " CAIRN_VERSION "\"\n.nh\n.ad l\n.SH NAME\n%s \\- ",
                  name, section, name);
    add_roff(out, summary);
}

static void add_options(struct buffer *out, const struct command_option *table) {
    struct option_set set = option_set_of(table);
    struct buffer piece = {0};
    for (size_t i = 0; i < set.count; i++) {
        help_add_option_form(&piece, set.items[i].option);
        add_piece(out, ".TP\n.B ", &piece);
        help_add_option_text(&piece, set.items[i].option);
        add_piece(out, "", &piece);
    }
}

static void add_examples(struct buffer *out, const char *const *examples) {
    if (examples == NULL) return;
    buffer_add_string(out, ".PP\n.EX\n");
    for (; *examples; examples++) add_roff(out, *examples);
    buffer_add_string(out, ".EE\n");
}

static void add_commands(struct buffer *out, const struct command *parent,
                         const char *parent_path) {
    for (const struct command *const *at = parent->subcommands; at && *at; at++) {
        const struct command *command = *at;
        struct buffer path = {0};
        struct buffer piece = {0};
        buffer_printf(&path, "%s %s", parent_path, command->name);
        help_add_usage(&piece, command, buffer_string(&path));
        add_piece(out, ".SS ", &piece);
        buffer_printf(&piece, "%s.", command->summary);
        add_piece(out, "", &piece);
        if (command->details) add_roff(out, command->details);
        add_options(out, command->options);
        add_examples(out, command->examples);
        add_commands(out, command, buffer_string(&path));
        buffer_free(&path);
    }
}

void manual_add_client_page(struct buffer *out) {
    struct buffer usage = {0};
    add_head(out, root_command.name, 1, root_command.summary);
    help_add_usage(&usage, &root_command, root_command.name);
    add_piece(out, ".SH SYNOPSIS\n.B ", &usage);
    buffer_add_string(out, ".SH DESCRIPTION\n");
    add_roff(out, root_command.details);
    add_examples(out, root_command.examples);
    buffer_add_string(out, ".SH OPTIONS\n");
    add_options(out, global_options);
    buffer_add_string(out, ".SH COMMANDS\n");
    add_commands(out, &root_command, root_command.name);
    buffer_add_string(out, ".SH SEE ALSO\n.BR cairn.conf (5),\n.BR cairnd (8)\n");
}

static void add_key(struct buffer *out, const struct config_key *key) {
    struct buffer piece = {0};
    buffer_printf(&piece, "%s%s", key->name, key->type == CONFIG_PREFIX ? "*" : "");
    if (key->fallback && *key->fallback) buffer_printf(&piece, " = %s", key->fallback);
    add_piece(out, ".TP\n.B ", &piece);
    add_roff(out, key->help);
    config_value_describe(key, &piece);
    if (piece.length > 0) {
        buffer_add_char(&piece, '.');
        add_piece(out, ".br\nTakes ", &piece);
    }
    if (key->reloadable) buffer_add_string(out, ".br\nA reload applies it.\n");
    buffer_free(&piece);
}

void manual_add_settings_page(struct buffer *out) {
    add_head(out, "cairn.conf", 5, "Settings of cairnd");
    buffer_add_string(out, ".SH DESCRIPTION\n");
    add_roff(out,
             "An INI file, in which section.key is written as key under the heading [section]. "
             "cairnd --set overrides it, and cairnd --check-config checks it. An unknown key or "
             "a bad value stops start-up.\nEach key is shown with its default. A change needs a "
             "restart, unless a reload (SIGHUP) applies it.");
    buffer_add_string(out, ".SH KEYS\n");
    for (size_t i = 0; services[i]; i++) {
        if (services[i]->config == NULL) continue;
        for (const struct config_key *key = services[i]->config->keys; key->name; key++)
            add_key(out, key);
    }
    buffer_add_string(out, ".SH SEE ALSO\n.BR cairn (1),\n.BR cairnd (8)\n");
}
