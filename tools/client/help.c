#include "tools/client/help.h"

#include "tools/client/option_value.h"

enum { HELP_COLUMNS = 80, OPTION_TEXT_COLUMN = 26, COMMAND_TEXT_COLUMN = 16 };

void help_add_usage(struct buffer *out, const struct command *command, const char *path) {
    buffer_add_string(out, path);
    if (command->subcommands) buffer_add_string(out, " COMMAND");
    if (command->options || command->subcommands) buffer_add_string(out, " [OPTION]...");
    if (command->args) buffer_printf(out, " %s", command->args);
}

void help_add_option_form(struct buffer *out, const struct command_option *option) {
    if (option->letter && option->name) buffer_printf(out, "-%c, ", option->letter);
    buffer_add_string(out, option_spelling(option).string);
    if (option->type == OPTION_FLAG) return;
    bool whole = option->type == OPTION_U32 || option->type == OPTION_U64;
    buffer_printf(out, " %s", option->value ? option->value : whole ? "N" : "VALUE");
}

void help_add_option_text(struct buffer *out, const struct command_option *option) {
    buffer_add_string(out, option->help ? option->help : "");
    if (option->choices) {
        buffer_add_string(out, ": ");
        choices_join(out, option->choices, ", ");
    }
    if (option->type == OPTION_LIST) buffer_add_string(out, "; may be repeated");
    if (option->fallback) buffer_printf(out, " (default: %s)", option->fallback);
}

static size_t current_column(const struct buffer *out) {
    const char *newline = out->length ? memrchr(out->data, '\n', out->length) : NULL;
    return newline ? (size_t)(out->data + out->length - newline - 1) : out->length;
}

/* Continues the current line from column `indent`, or starts a new one if it is past that. */
static void add_wrapped(struct buffer *out, const char *text, size_t indent) {
    if (indent > 0 && current_column(out) + 2 > indent) buffer_add_char(out, '\n');
    while (*text) {
        size_t length = strcspn(text, " \n");
        size_t column = current_column(out);
        if (column > indent && column + 1 + length > HELP_COLUMNS) {
            buffer_add_char(out, '\n');
            column = 0;
        }
        int gap = column <= indent ? (int)(indent - column) : 1;
        buffer_printf(out, "%*s%.*s", gap, "", (int)length, text);
        text += length;
        size_t space = strspn(text, " \n");
        if (memchr(text, '\n', space) && text[space]) buffer_add_string(out, "\n\n");
        text += space;
    }
    buffer_add_char(out, '\n');
}

static void add_options(struct buffer *out, const char *heading,
                        const struct command_option *table) {
    struct option_set set = option_set_of(table);
    if (set.count > 0) buffer_printf(out, "\n%s:\n", heading);
    for (size_t i = 0; i < set.count; i++) {
        struct buffer text = {0};
        help_add_option_text(&text, set.items[i].option);
        buffer_add_string(out, "  ");
        help_add_option_form(out, set.items[i].option);
        add_wrapped(out, buffer_string(&text), OPTION_TEXT_COLUMN);
        buffer_free(&text);
    }
}

static void add_subcommands(struct buffer *out, const struct command *const *commands) {
    buffer_add_string(out, "\nCommands:\n");
    for (; *commands; commands++) {
        buffer_printf(out, "  %s", (*commands)->name);
        add_wrapped(out, (*commands)->summary, COMMAND_TEXT_COLUMN);
    }
}

void help_render(const struct command *command, const char *path, struct buffer *out) {
    buffer_add_string(out, "Usage: ");
    help_add_usage(out, command, path);
    buffer_add_string(out, "\n\n");
    add_wrapped(out, command->summary, 0);
    if (command->details) {
        buffer_add_char(out, '\n');
        add_wrapped(out, command->details, 0);
    }
    if (command->subcommands) add_subcommands(out, command->subcommands);
    add_options(out, "Options", command->options);
    bool is_root = strchr(path, ' ') == NULL;
    if (is_root) add_options(out, "Options for every command", global_options);
    if (command->examples) buffer_add_string(out, "\nExamples:\n");
    for (size_t i = 0; command->examples && command->examples[i]; i++) {
        buffer_printf(out, "  %s\n", command->examples[i]);
    }
    if (command->subcommands) {
        buffer_printf(out, "\nSee '%s COMMAND --help' for each command.\n", path);
    } else {
        buffer_add_string(out, "\nSee 'cairn --help' for the options of every command.\n");
    }
}
