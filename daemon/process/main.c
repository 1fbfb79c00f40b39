#include <sysexits.h>

#include "connectors/system/log.h"
#include "daemon/process/arguments.h"
#include "daemon/process/lifecycle.h"
#include "daemon/process/supervisor.h"
#include "version.h"

enum { EXIT_DONE = 0, EXIT_FAILED = 1, EXIT_USAGE = 2 };

/* The unit does not restart after the failures that only an operator can mend. */
static int exit_status(enum status st) {
    switch (st) {
    case STATUS_OK: return EXIT_DONE;
    case STATUS_INVALID: return EX_CONFIG;
    case STATUS_CORRUPT: return EX_DATAERR;
    default: return EXIT_FAILED;
    }
}

static int run_configured(const struct daemon_arguments *arguments) {
    struct config_sources sources = {.path = arguments->config_path,
                                     .overrides = (const char *const *)arguments->overrides,
                                     .override_count = arguments->override_count};
    struct config *config = NULL;
    struct error err;
    enum status st = lifecycle_load_config(sources, &config, &err);
    if (st == STATUS_OK && arguments->action == ACTION_CHECK_CONFIG) {
        puts("The settings are valid.");
    } else if (st == STATUS_OK) {
        st = lifecycle_run(sources, config, &err);
    }
    config_destroy(config);
    if (st != STATUS_OK) {
        log_error("%s", err.text);
        if (arguments->action == ACTION_SERVE) supervisor_failed(err.text);
    }
    return exit_status(st);
}

int main(int argc, char **argv) {
    struct daemon_arguments arguments = {0};
    struct error err;
    int status = EXIT_DONE;
    if (daemon_arguments_parse(&arguments, argc, argv, &err) != STATUS_OK) {
        fprintf(stderr, "cairnd: %s; see cairnd --help\n", err.text);
        status = EXIT_USAGE;
    } else if (arguments.action == ACTION_HELP) {
        daemon_arguments_print_help(stdout);
    } else if (arguments.action == ACTION_VERSION) {
        puts("cairnd " CAIRN_VERSION);
    } else {
        status = run_configured(&arguments);
    }
    daemon_arguments_free(&arguments);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        perror("cairnd: cannot write to stdout");
        return EXIT_FAILED;
    }
    return status;
}
