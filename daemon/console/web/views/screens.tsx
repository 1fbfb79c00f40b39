// Whole-page states: a token is needed, the daemon is away, or it holds nothing yet.

import { FormEvent, ReactNode, useState } from "react";
import { ApiError, hasToken, ROOT } from "../api/client";
import { Command, useTitle } from "../parts/layout";
import { Text } from "../parts/names";

export function Screen(props: { title: string; children: ReactNode }): JSX.Element {
  useTitle(props.title);
  return (
    <section className="screen">
      <svg viewBox="0 0 96 64" aria-hidden>
        <rect x="14" y="46" width="52" height="16" rx="8" />
        <rect x="23" y="29" width="37" height="14" rx="7" />
        <rect className="missing" x="28" y="14" width="23" height="12" rx="6" />
        <rect className="fallen" x="71" y="52" width="19" height="10" rx="5" />
      </svg>
      <h1>{props.title}</h1>
      {props.children}
    </section>
  );
}

export function SignIn(props: {
  refusal: ApiError;
  onToken: (token: string) => void;
}): JSX.Element {
  const [typed, setTyped] = useState("");
  const [answered, setAnswered] = useState<ApiError>();
  const isWrong = hasToken() && answered !== props.refusal;

  function submit(event: FormEvent): void {
    event.preventDefault();
    setAnswered(props.refusal);
    props.onToken(typed.trim());
  }
  return (
    <Screen title="This daemon needs a token">
      <p>
        The read token, from <code>http.read_token_file</code>, is enough. It is kept until you
        close this tab.
      </p>
      <form className="sign-in" onSubmit={submit}>
        <input
          type="password"
          aria-label="Token"
          placeholder="Token"
          aria-invalid={isWrong}
          autoComplete="off"
          autoFocus
          required
          value={typed}
          onChange={(event) => setTyped(event.target.value)}
        />
        <button type="submit" className="primary">
          Open the console
        </button>
      </form>
      {isWrong && (
        <p className="wrong" role="alert">
          The daemon did not accept that token.
        </p>
      )}
    </Screen>
  );
}

/** A banner over what was last seen, at the time `since`, or a whole page if nothing was. */
export function Absent({ error, since }: { error: ApiError; since?: number }): JSX.Element {
  let title = "The daemon is not answering";
  let advice = (
    <>
      Check it with <code>systemctl status cairnd</code>. This page keeps trying.
    </>
  );
  if (error.code === "not_ready") {
    title = "The daemon is loading its store";
    advice = <>This page goes on by itself when it is ready.</>;
  } else if (error.status !== 0) {
    title = "The daemon refused this page";
    advice = (
      <>
        It says: <Text>{error.message}</Text>.
      </>
    );
  }
  if (since === undefined)
    return (
      <Screen title={title}>
        <p>{advice}</p>
      </Screen>
    );
  return (
    <div className="banner" role="alert">
      <strong>{title}.</strong> {advice} It last answered at {new Date(since).toLocaleTimeString()}.
    </div>
  );
}

export function EmptyGraph(): JSX.Element {
  const header = hasToken() ? ' -H "Authorization: Bearer $CAIRN_TOKEN"' : "";
  const server =
    location.pathname === "/console/" && location.port ? ` --server ${location.host}` : "";
  return (
    <Screen title="No accounts yet">
      <p>
        Load some data, and this page fills in by itself.
        {hasToken() && " Loading takes the main token."}
      </p>
      <ol className="steps">
        <li>
          <h2>Try a generated sample</h2>
          <Command line={`cairn generate --days 90 | cairn${server} load -`} />
        </li>
        <li>
          <h2>Load your follows from a file</h2>
          <Command line={`cairn${server} load follows.csv`} />
        </li>
        <li>
          <h2>Send an event</h2>
          <Command
            line={`curl${header} ${ROOT}v1/events -d '{"type":"follow","user":"ann","target":"bo"}'`}
          />
        </li>
        <li>
          <h2>Or follow a Kafka topic</h2>
          <Command line="cairnd --brokers HOST:PORT --topics TOPIC" />
        </li>
      </ol>
    </Screen>
  );
}

export function NoSuchPage(): JSX.Element {
  return (
    <Screen title="There is no such page">
      <a className="button" href="#/">
        Go to the overview
      </a>
    </Screen>
  );
}
