#include <errno.h>
#include <stdio.h>

#include "tools/client/api.h"
#include "tools/client/help.h"
#include "tools/client/terminal.h"
#include "version.h"

enum { EXIT_USAGE = 2 };

static const char *first_given(const char *option, const char *variable, const char *fallback) {
    if (option) return option;
    const char *value = getenv(variable);
    return value && *value ? value : fallback;
}

static int report(const struct error *err, int exit_status) {
    fflush(stdout);
    fputs("cairn: ", stderr);
    terminal_print(stderr, text_of(err->text));
    fputc('\n', stderr);
    return exit_status;
}

static int report_misuse(struct arguments *arguments, const struct error *err) {
    report(err, EXIT_USAGE);
    fprintf(stderr, "See '%s --help'.\n", buffer_string(&arguments->path));
    return EXIT_USAGE;
}

static int print_help(struct arguments *arguments, FILE *out, int exit_status) {
    struct buffer help = {0};
    help_render(arguments->command, buffer_string(&arguments->path), &help);
    fputs(buffer_string(&help), out);
    buffer_free(&help);
    return exit_status;
}

static int run(struct arguments *arguments) {
    const struct global_options *global = &arguments->global;
    if (global->help) return print_help(arguments, stdout, EXIT_SUCCESS);
    if (global->version) {
        puts("cairn " CAIRN_VERSION);
        return EXIT_SUCCESS;
    }
    struct client client = {
        .options = arguments->options,
        .args = arguments->args,
        .json = global->json,
        .api = api_create(first_given(global->server, "CAIRN_SERVER", API_DEFAULT_SERVER),
                          first_given(global->token_file, "CAIRN_TOKEN_FILE", NULL),
                          first_given(NULL, "CAIRN_CA_FILE", NULL)),
    };
    api_set_timeout(client.api, global->timeout_seconds);
    struct error err = {""};
    enum status st = arguments->command->run(&client, &err);
    api_destroy(client.api);
    if (st == STATUS_OK) return EXIT_SUCCESS;
    return client.misused ? report_misuse(arguments, &err) : report(&err, EXIT_FAILURE);
}

int main(int argc, char **argv) {
    struct arguments arguments;
    struct error err = {""};
    size_t count = argc > 0 ? (size_t)argc - 1 : 0;
    int exit_status = EXIT_USAGE;
    if (arguments_parse(&root_command, (const char *const *)argv + 1, count, &arguments, &err) ==
        STATUS_OK) {
        exit_status = run(&arguments);
    } else if (count == 0) {
        print_help(&arguments, stderr, EXIT_USAGE);
    } else {
        report_misuse(&arguments, &err);
    }
    arguments_free(&arguments);

    errno = 0;
    if ((fflush(stdout) != 0 || ferror(stdout)) && exit_status == EXIT_SUCCESS) {
        error_format(&err, "cannot write the output: %s", strerror(errno ? errno : EIO));
        return report(&err, EXIT_FAILURE);
    }
    return exit_status;
}
