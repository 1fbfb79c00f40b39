import { KeyboardEvent, useEffect, useId, useState } from "react";
import { useGet } from "../api/daemon";
import { Match, Page } from "../api/types";
import { counted } from "../format";
import { go, href, withQuery } from "../route";
import { Avatar, Text } from "./names";

const TYPING_PAUSE_MS = 150;

/** A combo box that finds accounts by prefix. Enter with nothing chosen opens the id as typed. */
export function Search({ isLarge }: { isLarge?: boolean }): JSX.Element {
  const listId = useId();
  const [typed, setTyped] = useState("");
  const [prefix, setPrefix] = useState("");
  const [chosen, setChosen] = useState(-1);
  const [hasFocus, setHasFocus] = useState(false);
  const { data, error } = useGet<Page<Match>>(
    prefix ? withQuery("v1/accounts", { prefix, k: 8 }) : null,
  );
  // The last matches stay while the next ones load, so that the list does not flicker.
  const [latest, setLatest] = useState<Match[]>();
  useEffect(() => {
    if (data || error || !prefix) setLatest(data?.items);
  }, [data, error, prefix]);
  const matches = latest ?? [];
  const isOpen = hasFocus && typed !== "" && Boolean(latest ?? error);

  useEffect(() => {
    const timer = setTimeout(() => setPrefix(typed), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);

  function type(text: string): void {
    setTyped(text);
    setChosen(-1);
  }

  function open(id: string): void {
    type("");
    go(href.account(id));
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.nativeEvent.isComposing) return;
    if (event.key === "ArrowDown") setChosen(Math.min(chosen + 1, matches.length - 1));
    else if (event.key === "ArrowUp") setChosen(Math.max(chosen - 1, -1));
    else if (event.key === "Enter" && typed) open(matches[chosen]?.account ?? typed);
    else if (event.key === "Escape") type("");
    else return;
    event.preventDefault();
  }

  return (
    <div className={isLarge ? "search large" : "search"} role="search">
      <svg className="icon" viewBox="0 0 16 16" aria-hidden>
        <circle cx="7" cy="7" r="4.5" />
        <path d="m10.5 10.5 3.5 3.5" />
      </svg>
      <input
        role="combobox"
        aria-label="Find an account"
        aria-autocomplete="list"
        aria-controls={listId}
        aria-expanded={isOpen}
        aria-activedescendant={chosen < 0 ? undefined : `${listId}${chosen}`}
        placeholder={isLarge ? "An id, or how it starts" : "Find an account"}
        autoCapitalize="off"
        autoComplete="off"
        spellCheck={false}
        maxLength={256}
        value={typed}
        onChange={(event) => type(event.target.value)}
        onKeyDown={onKeyDown}
        onFocus={() => setHasFocus(true)}
        onBlur={() => setHasFocus(false)}
      />
      {!isLarge && <kbd aria-hidden>/</kbd>}
      {/* A press would take the focus, and so close the list before the click. */}
      <ul
        id={listId}
        role="listbox"
        hidden={!isOpen}
        onMouseDown={(event) => event.preventDefault()}
      >
        {matches.map(({ account, followers }, index) => (
          <li
            key={account}
            id={`${listId}${index}`}
            role="option"
            aria-selected={index === chosen}
            onClick={() => open(account)}
          >
            <span className="account">
              <Avatar id={account} />
              <Text>{account}</Text>
            </span>
            {followers !== undefined && (
              <span className="note">{counted(followers, "follower")}</span>
            )}
          </li>
        ))}
        {matches.length === 0 && (
          <li className="note" role="presentation">
            <Text>{error?.message ?? "No id starts like that. Case matters."}</Text>
          </li>
        )}
      </ul>
    </div>
  );
}
