#include "tools/client/arguments.h"

#include <assert.h>
#include <stdio.h>

#include "tools/client/api.h"
#include "tools/client/nearest.h"
#include "tools/client/option_value.h"

#define GLOBAL(member) offsetof(struct global_options, member)

const struct command_option global_options[] = {
    {.name = "server",
     .type = OPTION_STRING,
     .offset = GLOBAL(server),
     .value = "ADDR",
     .help = "The daemon, as unix:PATH, HOST:PORT or an https:// URL (default: $CAIRN_SERVER, "
             "or else " API_DEFAULT_SERVER ")"},
    {.name = "token-file",
     .type = OPTION_STRING,
     .offset = GLOBAL(token_file),
     .value = "FILE",
     .help = "Holds the bearer token (default: $CAIRN_TOKEN_FILE)"},
    {.name = "timeout",
     .type = OPTION_DOUBLE,
     .offset = GLOBAL(timeout_seconds),
     .value = "SECONDS",
     .min = 0.001,
     .max = 1e6,
     .help = "Give up when the daemon is silent for this long"},
    {.name = "json",
     .type = OPTION_FLAG,
     .offset = GLOBAL(json),
     .help = "Print JSON, as the API gives it, in place of tables"},
    {.name = "help",
     .letter = 'h',
     .type = OPTION_FLAG,
     .offset = GLOBAL(help),
     .help = "Show help"},
    {.name = "version", .type = OPTION_FLAG, .offset = GLOBAL(version), .help = "Show the version"},
    {0},
};

const struct command_option set_options[] = {
    {.name = "set",
     .type = OPTION_LIST,
     .value = "SECTION.KEY=VALUE",
     .help = "Change one of the daemon's settings for this run"},
    {0},
};

static void unfold(struct option_set *set, const struct command_option *table, size_t base) {
    for (; table && (table->name || table->letter || table->group); table++) {
        if (table->type == OPTION_GROUP) {
            unfold(set, table->group, base + table->offset);
            continue;
        }
        assert(set->count < OPTION_SET_MAX);
        set->items[set->count++] = (struct placed_option){table, base + table->offset};
    }
}

struct option_set option_set_of(const struct command_option *table) {
    struct option_set set = {0};
    unfold(&set, table, 0);
    return set;
}

struct quoted option_spelling(const struct command_option *option) {
    struct quoted out = {{'-', option->letter}};
    if (option->name) snprintf(out.string, sizeof out.string, "--%s", option->name);
    return out;
}

struct parser {
    struct arguments *out;
    const char *const *next;
    const char *const *end;
};

/* An option as it was typed: --name, --name=VALUE, -l or -lVALUE. */
struct typed_option {
    struct text word; /* Without the value. */
    struct text name; /* Without the dashes too. */
    bool is_short;
    const char *value;
};

static struct typed_option split_option(const char *word) {
    if (word[1] != '-') {
        return (struct typed_option){{word, 2}, {word + 1, 1}, true, word[2] ? word + 2 : NULL};
    }
    size_t end = strcspn(word, "=");
    return (struct typed_option){
        {word, end}, {word + 2, end - 2}, false, word[end] ? word + end + 1 : NULL};
}

static bool spells(struct typed_option typed, const struct command_option *option) {
    if (typed.is_short) return option->letter == typed.name.data[0];
    return option->name && text_is(typed.name, option->name);
}

static enum status take_value(struct parser *parser, const struct command_option *option,
                              const char *value, void *target, struct error *err) {
    struct quoted name = option_spelling(option);
    if (option->type == OPTION_FLAG) {
        if (value) return error_set(err, STATUS_INVALID, "%s takes no value", name.string);
    } else if (value == NULL) {
        if (parser->next == parser->end)
            return error_set(err, STATUS_INVALID, "%s needs a value", name.string);
        value = *parser->next++;
    }
    enum status st = option_value_store(option, value, target, err);
    return st == STATUS_OK ? st : error_context(err, st, "%s", name.string);
}

/* The command's own options come first, so one of them may hide a global one. */
static enum status take_option(struct parser *parser, const char *word, struct error *err) {
    struct typed_option typed = split_option(word);
    const struct command_option *tables[] = {parser->out->command->options, global_options};
    char *structs[] = {parser->out->options, (char *)&parser->out->global};
    struct nearest nearest = nearest_to(typed.is_short ? text_of(word + 1) : typed.name);
    for (size_t table = 0; table < COUNT_OF(tables); table++) {
        struct option_set set = option_set_of(tables[table]);
        for (const struct placed_option *at = set.items; at < set.items + set.count; at++) {
            if (spells(typed, at->option)) {
                return take_value(parser, at->option, typed.value, structs[table] + at->offset,
                                  err);
            }
            if (at->option->name) nearest_offer(&nearest, at->option->name);
        }
    }
    struct quoted quoted = text_quote(typed.is_short ? text_of(word) : typed.word);
    if (!nearest_is_close(&nearest))
        return error_set(err, STATUS_INVALID, "unknown option %s", quoted.string);
    return error_set(err, STATUS_INVALID, "unknown option %s; did you mean --%s?", quoted.string,
                     nearest.best);
}

static enum status enter(struct arguments *out, const struct command *command, struct error *err) {
    out->command = command;
    buffer_printf(&out->path, "%s%s", out->path.length ? " " : "", command->name);
    if (command->subcommands) return STATUS_OK;
    out->options = mem_zeroed(1, command->options_size);
    struct option_set set = option_set_of(command->options);
    for (const struct placed_option *at = set.items; at < set.items + set.count; at++) {
        if (at->option->fallback == NULL || at->option->type == OPTION_LIST) continue;
        TRY(option_value_store(at->option, at->option->fallback, (char *)out->options + at->offset,
                               err));
    }
    return STATUS_OK;
}

static enum status take_subcommand(struct arguments *out, const char *word, struct error *err) {
    if (strcmp(word, "help") == 0) {
        out->global.help = true;
        return STATUS_OK;
    }
    struct nearest nearest = nearest_to(text_of(word));
    for (const struct command *const *at = out->command->subcommands; *at; at++) {
        if (strcmp((*at)->name, word) == 0) return enter(out, *at, err);
        nearest_offer(&nearest, (*at)->name);
    }
    struct quoted quoted = text_quote(text_of(word));
    if (!nearest_is_close(&nearest))
        return error_set(err, STATUS_INVALID, "unknown command %s", quoted.string);
    return error_set(err, STATUS_INVALID, "unknown command %s; did you mean %s?", quoted.string,
                     nearest.best);
}

/* A list's default stands only if the option was never given. */
static enum status fill_empty_lists(struct arguments *out, struct error *err) {
    struct option_set set = option_set_of(out->command->options);
    for (const struct placed_option *at = set.items; at < set.items + set.count; at++) {
        if (at->option->type != OPTION_LIST || at->option->fallback == NULL) continue;
        struct string_list *list = (void *)((char *)out->options + at->offset);
        if (list->count == 0) TRY(option_value_store(at->option, at->option->fallback, list, err));
    }
    return STATUS_OK;
}

static enum status check_complete(struct arguments *out, struct error *err) {
    const struct command *command = out->command;
    if (command->subcommands) return error_set(err, STATUS_INVALID, "expected a command");
    if (out->args.count < command->min_args) {
        return error_set(err, STATUS_INVALID, "%s needs %s", command->name, command->args);
    }
    if (out->args.count > command->max_args) {
        return error_set(err, STATUS_INVALID, "unexpected argument %s",
                         text_quote(text_of(out->args.items[command->max_args])).string);
    }
    unsigned choice = 0;
    if (command->arg_choices && out->args.count > 0) {
        TRY(choice_find(command->arg_choices, out->args.items[0], &choice, err));
    }
    return fill_empty_lists(out, err);
}

enum status arguments_parse(const struct command *root, const char *const *words, size_t count,
                            struct arguments *out, struct error *err) {
    *out = (struct arguments){0};
    TRY(enter(out, root, err));
    struct parser parser = {out, words, words + count};
    bool options_ended = false;
    while (parser.next < parser.end) {
        const char *word = *parser.next++;
        if (!options_ended && strcmp(word, "--") == 0) {
            options_ended = true;
        } else if (!options_ended && word[0] == '-' && word[1] != '\0') {
            TRY(take_option(&parser, word, err));
        } else if (out->command->subcommands) {
            TRY(take_subcommand(out, word, err));
        } else {
            string_list_add(&out->args, word);
        }
    }
    return out->global.help || out->global.version ? STATUS_OK : check_complete(out, err);
}

void arguments_free(struct arguments *arguments) {
    struct option_set set = option_set_of(arguments->options ? arguments->command->options : NULL);
    for (const struct placed_option *at = set.items; at < set.items + set.count; at++) {
        if (at->option->type != OPTION_LIST) continue;
        free(((struct string_list *)(void *)((char *)arguments->options + at->offset))->items);
    }
    free(arguments->options);
    free(arguments->args.items);
    buffer_free(&arguments->path);
}
