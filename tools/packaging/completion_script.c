/* Both shells share one function, in the syntax that they have in common, which walks the words
 * before the cursor and says what may come next. Each adds a few lines to offer that its own way.
 */
#include "tools/packaging/completion_script.h"

#include "daemon/process/services.h"
#include "tools/client/arguments.h"
#include "tools/client/option_value.h"

static const char WALK[] =
    "# Given the words before the cursor, sets `flags`, `choices`, and `paths` (FILE or DIR).\n"
    "_cairn_next() {\n"
    "    local word command=cairn pending='' verbs='' argument=''\n"
    "    _cairn_command \"$command\"\n"
    "    for word in \"$@\"; do\n"
    "        if [[ -n $pending ]]; then\n"
    "            [[ $word == '=' ]] || pending=''\n"
    "        elif [[ $word == -* ]]; then\n"
    "            _cairn_value \"$command $word\" && pending=$word\n"
    "        elif [[ \" $verbs \" == *\" $word \"* ]]; then\n"
    "            command=\"$command $word\"\n"
    "        else\n"
    "            argument=$word\n"
    "        fi\n"
    "        _cairn_command \"$command\"\n"
    "    done\n"
    "    if [[ -n $pending ]]; then\n"
    "        flags=''\n"
    "        _cairn_value \"$command $pending\"\n"
    "    elif [[ -n $choices && -z $argument ]]; then\n"
    "        paths='' # A path may only follow the choice.\n"
    "    fi\n"
    "}\n\n";

static const char BASH[] =
    "_cairn() {\n"
    "    local flags choices paths current=${COMP_WORDS[COMP_CWORD]#=}\n"
    "    _cairn_next \"${COMP_WORDS[@]:1:COMP_CWORD-1}\"\n"
    "    if [[ $current == -* ]]; then\n"
    "        mapfile -t COMPREPLY < <(compgen -W \"$flags\" -- \"$current\")\n"
    "    elif [[ -n $paths ]]; then\n"
    "        COMPREPLY=()\n"
    "        if [[ $paths == DIR ]]; then compopt -o dirnames; else compopt -o default; fi\n"
    "    else\n"
    "        mapfile -t COMPREPLY < <(compgen -W \"$choices\" -- \"$current\")\n"
    "        [[ ${COMPREPLY[0]-} != *= ]] || compopt -o nospace\n"
    "    fi\n"
    "}\n\n"
    "complete -F _cairn cairn\n";

static const char ZSH[] =
    "_cairn() {\n"
    "    local flags choices paths\n"
    "    _cairn_next \"${(@)words[2,CURRENT-1]}\"\n"
    "    if [[ $PREFIX == -* ]]; then\n"
    "        compadd -- ${=flags}\n"
    "    elif [[ $paths == DIR ]]; then\n"
    "        _files -/\n"
    "    elif [[ -n $paths ]]; then\n"
    "        _files\n"
    "    elif [[ $choices == *= ]]; then\n"
    "        compadd -S '' -- ${=choices}\n"
    "    else\n"
    "        compadd -- ${=choices}\n"
    "    fi\n"
    "}\n\n"
    "if [[ ${funcstack[1]} == _cairn ]]; then _cairn \"$@\"; else compdef _cairn cairn; fi\n";

static const char *path_kind(const char *value) {
    if (value && strstr(value, "FILE")) return "FILE";
    return value && strstr(value, "DIR") ? "DIR" : "";
}

static void add_option_names(struct buffer *out, const struct command_option *table) {
    struct option_set set = option_set_of(table);
    for (size_t i = 0; i < set.count; i++)
        buffer_printf(out, "%s ", option_spelling(set.items[i].option).string);
}

static void add_command_case(struct buffer *out, const struct command *command, const char *path) {
    buffer_printf(out, "    '%s')\n        verbs='", path);
    for (const struct command *const *at = command->subcommands; at && *at; at++)
        buffer_printf(out, "%s ", (*at)->name);
    buffer_add_string(out, "'\n        flags='");
    add_option_names(out, command->options);
    add_option_names(out, global_options);
    buffer_add_string(out, "'\n        choices=$verbs'");
    if (command->arg_choices) choices_join(out, command->arg_choices, " ");
    buffer_printf(out, "' paths='%s' ;;\n", path_kind(command->args));
}

static void add_setting_names(struct buffer *out) {
    for (size_t i = 0; services[i]; i++) {
        if (services[i]->config == NULL) continue;
        for (const struct config_key *key = services[i]->config->keys; key->name; key++) {
            if (key->type != CONFIG_PREFIX) buffer_printf(out, " %s=", key->name);
        }
    }
}

/* `pattern` matches the commands that have these options. */
static void add_value_cases(struct buffer *out, const struct command_option *table,
                            const char *pattern) {
    struct option_set set = option_set_of(table);
    for (size_t i = 0; i < set.count; i++) {
        const struct command_option *option = set.items[i].option;
        if (option->type == OPTION_FLAG) continue;
        buffer_printf(out, "    %s' %s'", pattern, option_spelling(option).string);
        if (option->name && option->letter)
            buffer_printf(out, " | %s' -%c'", pattern, option->letter);
        buffer_add_string(out, ") choices='");
        if (option->choices) choices_join(out, option->choices, " ");
        if (option == set_options) add_setting_names(out);
        buffer_printf(out, "' paths='%s' ;;\n", path_kind(option->value));
    }
}

static void add_command_values(struct buffer *out, const struct command *command,
                               const char *path) {
    struct buffer pattern = {0};
    buffer_printf(&pattern, "'%s'", path);
    add_value_cases(out, command->options, buffer_string(&pattern));
    buffer_free(&pattern);
}

static void for_each_command(struct buffer *out, const struct command *command, const char *path,
                             void (*add)(struct buffer *, const struct command *, const char *)) {
    add(out, command, path);
    for (const struct command *const *at = command->subcommands; at && *at; at++) {
        struct buffer longer = {0};
        buffer_printf(&longer, "%s %s", path, (*at)->name);
        for_each_command(out, *at, buffer_string(&longer), add);
        buffer_free(&longer);
    }
}

static void add_shared(struct buffer *out) {
    buffer_add_string(out, "_cairn_command() {\n    case $1 in\n");
    for_each_command(out, &root_command, root_command.name, add_command_case);
    buffer_add_string(out, "    esac\n}\n\n# Fails for an option that takes no "
                           "value.\n_cairn_value() {\n    case $1 in\n");
    for_each_command(out, &root_command, root_command.name, add_command_values);
    add_value_cases(out, global_options, "*");
    buffer_add_string(out, "    *) return 1 ;;\n    esac\n}\n\n");
    buffer_add_string(out, WALK);
}

void completion_script_add_bash(struct buffer *out) {
    buffer_add_string(out, "# shellcheck shell=bash\n# Generated from the tables of commands.\n\n");
    add_shared(out);
    buffer_add_string(out, BASH);
}

void completion_script_add_zsh(struct buffer *out) {
    buffer_add_string(out, "#compdef cairn\n# Generated from the tables of commands.\n\n");
    add_shared(out);
    buffer_add_string(out, ZSH);
}
