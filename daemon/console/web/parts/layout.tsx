// The pieces that pages are laid out with.

import { ReactNode, useEffect, useLayoutEffect, useRef, useState } from "react";
import { visible } from "../format";

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${visible(title)} · cairn`;
  }, [title]);
}

/** Calls `onArrival` when `place` has changed, but not for the first. */
export function useArrival(place: string, onArrival: () => void): void {
  const last = useRef(place);
  useEffect(() => {
    if (last.current !== place) onArrival();
    last.current = place;
  });
}

/** Give the function as an element's `ref`. The size is zero until the element is laid out. */
export function useSize(): [(element: Element | null) => void, { width: number; height: number }] {
  const [element, setElement] = useState<Element | null>(null);
  const [size, setSize] = useState({ width: 0, height: 0 });
  useLayoutEffect(() => {
    if (!element) return undefined;
    const observer = new ResizeObserver(() =>
      setSize({ width: element.clientWidth, height: element.clientHeight }),
    );
    observer.observe(element);
    return () => observer.disconnect();
  }, [element]);
  return [setElement, size];
}

export function Heading(props: {
  title: string;
  note?: ReactNode;
  children?: ReactNode;
}): JSX.Element {
  useTitle(props.title);
  return (
    <header className="heading">
      <div>
        <h1>{props.title}</h1>
        {props.note && <p>{props.note}</p>}
      </div>
      {props.children}
    </header>
  );
}

export function Card(props: {
  title: string;
  note?: ReactNode;
  aside?: ReactNode;
  children: ReactNode;
}): JSX.Element {
  return (
    <section className="card" aria-label={props.title}>
      <header>
        <div>
          <h2>{props.title}</h2>
          {props.note && <p>{props.note}</p>}
        </div>
        {props.aside}
      </header>
      {props.children}
    </section>
  );
}

/** One figure, inside a <dl className="figures">. */
export function Figure(props: { label: string; value: string; note?: string }): JSX.Element {
  return (
    <div>
      <dt>{props.label}</dt>
      <dd className="value">{props.value}</dd>
      {props.note && <dd className="note">{props.note}</dd>}
    </div>
  );
}

export interface Tab {
  label: string;
  address: string;
  isCurrent: boolean;
}

export function Tabs(props: { label: string; tabs: Tab[]; className?: string }): JSX.Element {
  return (
    <nav className={props.className ?? "tabs"} aria-label={props.label}>
      {props.tabs.map((tab) => (
        <a key={tab.label} href={tab.address} aria-current={tab.isCurrent ? "page" : undefined}>
          {tab.label}
        </a>
      ))}
    </nav>
  );
}

/** Decoration for a number that stands beside it. `share` is from 0 to 1. */
export function Bar({ share, isMuted }: { share: number; isMuted?: boolean }): JSX.Element {
  return (
    <span className={isMuted ? "bar muted" : "bar"} aria-hidden>
      <span style={{ width: `${Math.min(share || 0, 1) * 100}%` }} />
    </span>
  );
}

/** A labelled bar, inside a <ul className="meters">. */
export function Meter(props: {
  label: ReactNode;
  value: string;
  share: number;
  note?: string;
  isMuted?: boolean;
}): JSX.Element {
  return (
    <li>
      <span className="label">{props.label}</span>
      <span className="note">{props.note}</span>
      <strong>{props.value}</strong>
      <Bar share={props.share} isMuted={props.isMuted} />
    </li>
  );
}

/** Cursors lead only forwards; the browser's Back leads to the page before. */
export function Pager({
  first,
  next,
}: {
  first: string | null;
  next: string | null;
}): JSX.Element | null {
  if (!first && !next) return null;
  return (
    <nav className="pager" aria-label="Pages">
      {first && (
        <a className="button" href={first}>
          First page
        </a>
      )}
      {next && (
        <a className="button" href={next}>
          Next page
        </a>
      )}
    </nav>
  );
}

export function Command({ line }: { line: string }): JSX.Element {
  const [copied, setCopied] = useState<string>();
  async function copy(button: Element): Promise<void> {
    try {
      await navigator.clipboard.writeText(line);
    } catch {
      // Plain HTTP beyond localhost has no clipboard API.
      getSelection()?.selectAllChildren(button.previousElementSibling ?? button);
      if (!document.execCommand("copy")) return;
    }
    setCopied(line);
  }
  return (
    <div className="command">
      <code>{line}</code>
      <button
        type="button"
        onClick={(event) => copy(event.currentTarget)}
        onBlur={() => setCopied(undefined)}
        aria-live="polite"
      >
        {copied === line ? "Copied" : "Copy"}
      </button>
    </div>
  );
}

/** A form's text field, which takes a new `value`, as after Back, in place of what was typed. */
export function Field(props: { name: string; value: string; placeholder: string }): JSX.Element {
  const [typed, setTyped] = useState(props.value);
  useEffect(() => setTyped(props.value), [props.value]);
  return (
    <input
      {...props}
      value={typed}
      onChange={(event) => setTyped(event.target.value)}
      autoCapitalize="off"
      autoComplete="off"
      spellCheck={false}
    />
  );
}
