// What stands in for content that is loading, absent or refused.

import { ReactNode } from "react";
import { Remote } from "../api/daemon";
import { Page } from "../api/types";
import { Text } from "./names";

export function Notice(props: { title: string; children?: ReactNode }): JSX.Element {
  return (
    <div className="notice" role="status">
      <h3>{props.title}</h3>
      {props.children}
    </div>
  );
}

export function Skeleton({ rows }: { rows: number }): JSX.Element {
  return (
    <div className="skeleton" role="status" aria-label="Loading" aria-busy>
      {Array.from({ length: rows }, (_, row) => (
        <span key={row} />
      ))}
    </div>
  );
}

/** Shows the children once the reply is there. */
export function Loaded<T>(props: {
  remote: Remote<T>;
  rows?: number;
  children: (data: T) => JSX.Element;
}): JSX.Element {
  const { data, error, retry } = props.remote;
  if (data) return props.children(data);
  if (!error) return <Skeleton rows={props.rows ?? 5} />;
  const isRefusal = error.status >= 400 && error.status < 500;
  return (
    <Notice title={isRefusal ? "The daemon refused this request" : "This could not be loaded"}>
      <p>
        <Text>{error.message}</Text>
      </p>
      {!isRefusal && (
        <button type="button" onClick={retry}>
          Try again
        </button>
      )}
    </Notice>
  );
}

/** As Loaded, for a list that may also be empty or not computed yet. */
export function Listed<T extends Page<unknown>>(props: {
  remote: Remote<T>;
  rows?: number;
  empty: [title: string, explanation: string];
  children: (page: T) => JSX.Element;
}): JSX.Element {
  return (
    <Loaded remote={props.remote} rows={props.rows}>
      {(page) => {
        if (page.items.length) return props.children(page);
        const [title, explanation] =
          page.seq === null
            ? [
                "Not computed yet",
                "The daemon works this out in the background. It will appear here by itself.",
              ]
            : props.empty;
        return (
          <Notice title={title}>
            <p>{explanation}</p>
          </Notice>
        );
      }}
    </Loaded>
  );
}
