// Reads the status as an operator would: what is wrong, and what to do about it.

import { Daemon } from "../api/daemon";
import { Status } from "../api/types";
import { counted } from "../format";

export type Tone = "good" | "busy" | "warning" | "bad";

export interface Problem {
  tone: Tone;
  title: string;
  cause: string;
  remedy: string;
}

/** The first pattern that matches the daemon's message gives the remedy. */
type Remedies = [RegExp, string][];

const STORE_REMEDIES: Remedies = [
  [/read-only/, "Free some disk space, then restart the daemon."],
  [/is full/, "Free some disk space. Writes resume within seconds, and queries go on meanwhile."],
  [/./, "Mend the cause, then restart the daemon. It answers queries, but refuses events."],
];

const KAFKA_REMEDIES: Remedies = [
  [
    /cannot reach/,
    "Check the brokers' address, the network, the certificate and the login. The daemon keeps trying.",
  ],
  [
    /deletes may have been missed/,
    "Follows that were undone while the daemon was away may still be here. Rebuilding in an empty store removes them.",
  ],
  [
    /came on partitions/,
    "Key each message by its user, so that one account's events keep their order.",
  ],
  [
    /leader/i,
    "Bring back a broker that holds the partition. The other partitions are read meanwhile.",
  ],
  [/does not exist/, "Create the topic, or correct kafka.topics."],
  [
    /consumer group/,
    "Events still arrive. Grant Read on the consumer group if you want its lag in Kafka's own tools.",
  ],
  [/authoriz/i, "Grant Read and Describe on the topic."],
  [/cannot store/, "Free some disk space. The same batch is tried again."],
  [/cannot read/, "Mend the partition's log. Reading is tried again from the same offset."],
  [/./, "Queries go on meanwhile. The manual's page on Kafka lists each cause with its remedy."],
];

const RESUME_REMEDY =
  "Ingest has stopped so that nothing is skipped unnoticed. Restore a newer backup, or accept the loss with: cairn resume";

export function findProblems({ store, kafka, feeds, jobs }: Status): Problem[] {
  const problems: Problem[] = [];
  function add(
    tone: Tone,
    title: string,
    cause: string | null | undefined,
    remedies: Remedies | string,
  ): void {
    if (!cause) return;
    const remedy =
      typeof remedies === "string"
        ? remedies
        : remedies.find(([pattern]) => pattern.test(cause))?.[1];
    problems.push({ tone, title, cause, remedy: remedy ?? "" });
  }

  add("bad", "The store cannot be written", store.error, STORE_REMEDIES);
  add(
    "bad",
    "Kafka cannot be read",
    kafka.error,
    kafka.needs_resume ? RESUME_REMEDY : KAFKA_REMEDIES,
  );
  add(
    "bad",
    "The output topic cannot be written",
    kafka.output?.error,
    "Check that the topic exists, and that the daemon may write to it.",
  );
  for (const [name, job] of Object.entries(jobs)) {
    add(
      "bad",
      `The ${name} job is failing`,
      job.error,
      "Its last result is served, and it is tried again. The usual cause is too little memory.",
    );
  }
  add("warning", "Kafka needs attention", kafka.warning, KAFKA_REMEDIES);
  add(
    "warning",
    "A table was truncated",
    feeds.truncates ? `${counted(feeds.truncates, "truncate")} could not be applied` : null,
    "The table’s old rows are still in the graph. Rebuilding in an empty store removes them.",
  );
  add(
    "warning",
    "Deletes named no row",
    feeds.keyless_deletes ? `${counted(feeds.keyless_deletes, "delete")} had no key` : null,
    "Those rows are still in the graph. Name the table’s primary key in its section, and rebuild in an empty store.",
  );
  return problems;
}

export function summarise({ status, error }: Daemon): { tone: Tone; label: string } {
  if (error?.code === "not_ready") return { tone: "busy", label: "Starting" };
  if (error || !status) return { tone: "bad", label: "Offline" };
  const problems = findProblems(status);
  if (problems[0]) return { tone: problems[0].tone, label: counted(problems.length, "problem") };
  if (status.kafka.state === "connecting") return { tone: "busy", label: "Connecting" };
  if (status.kafka.state === "catching_up") return { tone: "busy", label: "Catching up" };
  return { tone: "good", label: "Healthy" };
}
