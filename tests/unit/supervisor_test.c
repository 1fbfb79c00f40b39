#include "daemon/process/supervisor.h"

#include <stdio.h>
#include <unistd.h>

#include "connectors/system/process.h"
#include "daemon/http/address.h"
#include "daemon/process/startup.h"
#include "tests/support/check.h"

static int manager;
static uv_loop_t loop;
static struct supervisor supervisor;
static bool is_stuck;

/* Takes the real one's place at link time: no test can make a healthy writer hang. */
bool app_is_stuck(struct app *app, double seconds) {
    (void)app;
    return is_stuck && seconds > 0;
}

/* Empty when nothing has been sent. */
static const char *next_message(void) {
    static char message[256];
    ssize_t length = recv(manager, message, sizeof message - 1, MSG_DONTWAIT);
    message[length > 0 ? length : 0] = '\0';
    return message;
}

static const char *after_a_tick(void) {
    supervisor.timer.timer_cb(&supervisor.timer);
    return next_message();
}

TEST(more_time_is_asked_for_only_after_progress) {
    supervisor_starting(&supervisor);
    assert_string_equal(next_message(), "STATUS=Loading the store\nEXTEND_TIMEOUT_USEC=60000000");
    supervisor.cpu_seconds = process_cpu_seconds() + 1;
    assert_string_equal(after_a_tick(), "");
    supervisor.cpu_seconds = process_cpu_seconds() - 1;
    assert_non_null(strstr(after_a_tick(), " MiB in memory\nEXTEND_TIMEOUT_USEC=60000000"));
}

TEST(a_stuck_writer_starves_the_watchdog) {
    setenv("WATCHDOG_USEC", "60000000", 1);
    supervisor_ready(&supervisor, NULL);
    assert_string_equal(next_message(), "READY=1\nSTATUS=Serving");
    assert_in_range(uv_timer_get_repeat(&supervisor.timer), 1000, 30000);
    assert_string_equal(after_a_tick(), "WATCHDOG=1");
    is_stuck = true;
    assert_string_equal(after_a_tick(), "");
    is_stuck = false;
    assert_string_equal(after_a_tick(), "WATCHDOG=1");
}

TEST(a_failure_cannot_add_assignments) {
    supervisor_failed("bad\nREADY=1");
    assert_string_equal(next_message(), "STATUS=bad");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(more_time_is_asked_for_only_after_progress),
        cmocka_unit_test(a_stuck_writer_starves_the_watchdog),
        cmocka_unit_test(a_failure_cannot_add_assignments),
    };
    char directory[] = "/tmp/cairn-notify-XXXXXX";
    struct address address = {.local.sun_family = AF_UNIX};
    snprintf(address.local.sun_path, sizeof address.local.sun_path, "%s/socket",
             mkdtemp(directory));
    manager = socket(AF_UNIX, SOCK_DGRAM, 0);
    if (bind(manager, &address.any, sizeof address.local) != 0) return 1;
    setenv("NOTIFY_SOCKET", address.local.sun_path, 1);
    unsetenv("WATCHDOG_PID");
    uv_loop_init(&loop);
    supervisor_init(&supervisor, &loop);
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    unlink(address.local.sun_path);
    rmdir(directory);
    return failed;
}
