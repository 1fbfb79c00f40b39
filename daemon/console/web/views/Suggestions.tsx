// What an account is shown and why, by one method or by two side by side.

import { FormEvent, Fragment, ReactNode } from "react";
import { accountPath, curlLine } from "../api/client";
import { Remote, useGet } from "../api/daemon";
import { Suggestions, Why } from "../api/types";
import { counted, score } from "../format";
import { Bar, Card, Command, Field } from "../parts/layout";
import { AccountLink, Text } from "../parts/names";
import { Listed } from "../parts/states";
import { go, href, Route } from "../route";

const METHODS = new Map([
  ["best", "A blend, fitted to this graph"],
  ["tr", "Topic-aware walks, through landmarks"],
  ["tr-exact", "Topic-aware walks; reads the whole graph"],
  ["katz", "All walks from here; reads the whole graph"],
  ["twitterrank", "Influence by topic; reads the whole graph"],
  ["ppr", "Personalised PageRank; reads the whole graph"],
  ["salsa", "The circle of trust’s favourites; reads the whole graph"],
]);

/** Each has the same name in the address and in the API. A comma repeats those marked `repeats`. */
const FILTERS = [
  { name: "topic", label: "Topics", example: "any", repeats: true },
  { name: "require", label: "Require", example: "attribute" },
  { name: "exclude", label: "Exclude", example: "attribute" },
  { name: "active_within", label: "Active within", example: "as in 30d" },
  { name: "like", label: "More like", example: "account" },
  { name: "without", label: "Without", example: "account" },
];

function joined(parts: ReactNode[], separator: string, last = separator): ReactNode {
  return parts.map((part, index) => (
    <Fragment key={index}>
      {index > 0 && (index === parts.length - 1 ? last : separator)}
      {part}
    </Fragment>
  ));
}

function Reasons({ why }: { why: Why }): JSX.Element {
  const about = why.estimated ? "about " : "";
  const others = why.followed_by_count - why.followed_by.length;
  const followers: ReactNode[] = why.followed_by.map((id) => (
    <a key={id} href={href.account(id)}>
      <Text>{id}</Text>
    </a>
  ));
  if (others > 0) followers.push(about + counted(others, "other"));
  const topics = why.topics.map((topic) => (
    <a key={topic} href={href.topic(topic)}>
      <Text>{topic}</Text>
    </a>
  ));
  const reasons = [
    why.follows_you && <em>follows this account</em>,
    why.you_interact && <em>they interact</em>,
    why.trending && <em>trending</em>,
    followers.length > 0 && <>followed by {joined(followers, ", ", " and ")}</>,
    why.shared_follows > 0 &&
      `${about}${counted(why.shared_follows, "follow").replace(" ", "\u00a0")} in common`,
    topics.length > 0 && <>posts on {joined(topics, ", ", " and ")}</>,
    counted(why.followers, "follower").replace(" ", "\u00a0"),
  ];
  return <p className="reasons">{joined(reasons.filter(Boolean), " · ")}</p>;
}

function Column(props: {
  method: string;
  path: string;
  remote: Remote<Suggestions>;
  other?: Suggestions;
  hasTopic: boolean;
}): JSX.Element {
  const { method, other } = props;
  return (
    <section className="suggestions" aria-label={`By ${method}`}>
      <h3>
        <Text>{method}</Text> <span className="note">{METHODS.get(method)}</span>
      </h3>
      <Listed
        remote={props.remote}
        rows={10}
        empty={[
          "Nobody to suggest",
          "No account passes the filters, or this method has no follows or topics to go by.",
        ]}
      >
        {({ items, on_topic }) => (
          <>
            {props.hasTopic && method === "best" && !on_topic && (
              <p className="aside">Nobody is on that topic, so this list ignores it.</p>
            )}
            <ol>
              {items.map((item) => {
                const place =
                  other?.items.findIndex(({ account }) => account === item.account) ?? -1;
                return (
                  <li key={item.account}>
                    <span className="who">
                      <AccountLink id={item.account} />
                      {place >= 0 && (
                        <span className="chip shared" title="Its place in the other list">
                          also #{place + 1}
                        </span>
                      )}
                    </span>
                    <span className="score">
                      <Bar share={item.score / (items[0]?.score ?? 1)} />
                      {score(item.score)}
                    </span>
                    <Reasons why={item.why} />
                  </li>
                );
              })}
            </ol>
          </>
        )}
      </Listed>
      <Command line={curlLine(props.path)} />
    </section>
  );
}

export function SuggestionsCard({ id, query }: { id: string; query: Route["query"] }): JSX.Element {
  const { method = "best", versus = "" } = query;
  const filters = Object.fromEntries(
    FILTERS.map(({ name, repeats }) => [
      name,
      repeats ? query[name]?.split(",").map((item) => item.trim()) : query[name],
    ]),
  );
  const pathFor = (name: string): string =>
    accountPath(id, "/recommendations", { method: name, ...filters, explain: "true" });
  const first = useGet<Suggestions>(pathFor(method));
  const second = useGet<Suggestions>(versus ? pathFor(versus) : null);

  function apply(form: HTMLFormElement | null): void {
    if (form)
      go(href.account(id, Object.fromEntries(new FormData(form)) as Record<string, string>));
  }
  function submit(event: FormEvent<HTMLFormElement>): void {
    event.preventDefault();
    apply(event.currentTarget);
  }
  const options = [...METHODS.keys()].map((name) => <option key={name}>{name}</option>);
  const hasTopic = Boolean(query.topic);

  return (
    <Card title="Suggestions" note="Whom cairn suggests to this account, and why">
      <form className="controls" onSubmit={submit}>
        <label>
          Method
          <select name="method" value={method} onChange={(event) => apply(event.target.form)}>
            {options}
          </select>
        </label>
        <label>
          Beside
          <select name="versus" value={versus} onChange={(event) => apply(event.target.form)}>
            <option value="">nothing</option>
            {options}
          </select>
        </label>
        {FILTERS.map(({ name, label, example }) => (
          <label key={name}>
            {label}
            <Field name={name} value={query[name] ?? ""} placeholder={example} />
          </label>
        ))}
        <button type="submit" className="primary">
          Apply
        </button>
      </form>
      <div className={versus ? "columns two compared" : "columns"}>
        <Column
          method={method}
          path={pathFor(method)}
          remote={first}
          other={second.data}
          hasTopic={hasTopic}
        />
        {versus && (
          <Column
            method={versus}
            path={pathFor(versus)}
            remote={second}
            other={first.data}
            hasTopic={hasTopic}
          />
        )}
      </div>
    </Card>
  );
}
