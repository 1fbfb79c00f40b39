#include <signal.h>
#include <stdio.h>

#include "connectors/kafka/mock.h"
#include "tools/client/command.h"

static enum status run_mock_broker(struct client *client, struct error *err) {
    (void)client;
    /* Blocked first, so that the broker's threads inherit the mask. */
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    struct kafka_mock *mock = NULL;
    TRY(kafka_mock_start(&mock, err));
    printf("%s\n", kafka_mock_address(mock));
    int received = 0;
    if (fflush(stdout) == 0) sigwait(&signals, &received);
    kafka_mock_stop(mock);
    return STATUS_OK;
}

const struct command mock_broker_command = {
    .name = "mock-broker",
    .summary = "Run an in-memory Kafka broker, for trying cairn out",
    .details = "Prints its address, a loopback port, and runs until it is interrupted. Topics are "
               "created on demand, with four partitions. Each keeps only its last 5 MiB, so "
               "produce with --pace. The broker holds an empty fetch for its whole wait, so give "
               "the daemon --set librdkafka.fetch.wait.max.ms=20.",
    .examples = EXAMPLES("cairn mock-broker"),
    .run = run_mock_broker,
};
