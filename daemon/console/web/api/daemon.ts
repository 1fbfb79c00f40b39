// Watches the daemon's status. This is the only request that an idle page repeats.

import { createContext, useCallback, useContext, useEffect, useState } from "react";
import { ApiError, get } from "./client";
import { Page, Status } from "./types";

const POLL_MS = 2000;
const TIMEOUT_MS = 10_000;
export const HISTORY_MS = 10 * 60_000;

/** A null is a gap in a chart. */
export interface Sample {
  time: number;
  seq: number;
  eventsPerSecond: number | null;
  kafkaLag: number | null;
  staleSeconds: number;
}

export interface Daemon {
  /** The last that was received, kept while the daemon is away. */
  status?: Status;
  error?: ApiError;
  history: Sample[];
  /** Rises when views should ask again: the daemon is back, or a result has appeared. */
  epoch: number;
}

function resultsPresent(status: Status): string {
  const seqs = [status.rank, status.trust, status.recommend, status.communities].map((r) => r?.seq);
  return [status.store.id, ...[status.accounts, ...seqs].map(Boolean)].join();
}

function advance(before: Daemon, status: Status, time: number): Daemon {
  const isSameStore = before.status?.store.id === status.store.id;
  const history = isSameStore ? before.history.filter((old) => old.time > time - HISTORY_MS) : [];
  const last = history[history.length - 1];
  const isUnbroken = last && !before.error && time - last.time < TIMEOUT_MS && time > last.time;
  history.push({
    time,
    seq: status.seq,
    eventsPerSecond: isUnbroken ? ((status.seq - last.seq) * 1000) / (time - last.time) : null,
    kafkaLag: status.kafka.lag,
    staleSeconds: Math.max(0, ...Object.values(status.jobs).map((job) => job.stale_seconds)),
  });
  const hasNews =
    before.error || (before.status && resultsPresent(before.status) !== resultsPresent(status));
  return { status, history, epoch: before.epoch + (hasNews ? 1 : 0) };
}

/** Polls while the tab is visible and the token is not refused. The function asks again at once. */
export function useDaemonPolling(): [Daemon, () => void] {
  const [daemon, setDaemon] = useState<Daemon>({ history: [], epoch: 0 });
  const [round, setRound] = useState(0);
  const restart = useCallback(() => setRound((count) => count + 1), []);

  useEffect(() => {
    let isStopped = false;
    let timer = 0;
    async function poll(): Promise<void> {
      const request = new AbortController();
      const deadline = setTimeout(() => request.abort(), TIMEOUT_MS);
      const outcome = await get<Status>("v1/status", request.signal).catch(
        (error: ApiError) => error,
      );
      clearTimeout(deadline);
      if (isStopped) return;
      const time = Date.now();
      setDaemon((before) =>
        outcome instanceof ApiError
          ? { ...before, error: outcome }
          : advance(before, outcome, time),
      );
      const needsToken = outcome instanceof ApiError && outcome.status === 401;
      if (!needsToken && !document.hidden) timer = setTimeout(poll, POLL_MS);
    }
    const resume = (): void => {
      if (!document.hidden) restart();
    };
    void poll();
    document.addEventListener("visibilitychange", resume);
    return () => {
      isStopped = true;
      clearTimeout(timer);
      document.removeEventListener("visibilitychange", resume);
    };
  }, [round, restart]);

  return [daemon, restart];
}

export const DaemonContext = createContext<Daemon>({ history: [], epoch: 0 });

/** For views, which are shown only once there is a status. */
export function useStatus(): Status {
  const { status } = useContext(DaemonContext);
  if (!status) throw new Error("a view was shown before the first status");
  return status;
}

export interface Remote<T> {
  data?: T;
  error?: ApiError;
  retry: () => void;
}

/**
 * The reply to a GET, or neither data nor error while it loads; a null path asks nothing. Leaving
 * aborts the request, which cancels the daemon's work. A new `version` asks again, and keeps the
 * old reply on show meanwhile.
 */
export function useGet<T>(path: string | null, version: unknown = 0): Remote<T> {
  const { epoch, history } = useContext(DaemonContext);
  const [tries, setTries] = useState(0);
  const [outcome, setOutcome] = useState<{ path: string; data?: T; error?: ApiError }>();

  // A list that is not computed yet is asked for again with every poll.
  const page =
    outcome?.path === path ? (outcome.data as Partial<Page<unknown>> | undefined) : undefined;
  const poll = page?.seq === null && page.items?.length === 0 && history[history.length - 1]?.time;

  useEffect(() => {
    if (path === null) return undefined;
    const request = new AbortController();
    get<T>(path, request.signal).then(
      (data) => request.signal.aborted || setOutcome({ path, data }),
      (error: ApiError) => request.signal.aborted || setOutcome({ path, error }),
    );
    return () => request.abort();
  }, [path, version, epoch, poll, tries]);

  const retry = (): void => {
    setOutcome(undefined);
    setTries(tries + 1);
  };
  return outcome?.path === path ? { ...outcome, retry } : { retry };
}
