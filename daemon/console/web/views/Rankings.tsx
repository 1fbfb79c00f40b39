import { FormEvent } from "react";
import { accountPath, curlLine } from "../api/client";
import { useGet, useStatus } from "../api/daemon";
import { Account, Page, Scored, Topic } from "../api/types";
import { score, timesAverage, whole } from "../format";
import { Bar, Card, Command, Field, Heading, Pager, Tabs } from "../parts/layout";
import { AccountLink, Text, TopicChips } from "../parts/names";
import { Listed, Notice, Skeleton } from "../parts/states";
import { go, href, Query, Route, withQuery } from "../route";
import { NoSuchPage } from "./screens";

const PAGE_SIZE = 20;

interface Ranking {
  name: string;
  label: string;
  group: "Accounts" | "By topic" | "Topics";
  note: string;
  /** Why the list might be empty. */
  empty: string;
  topic?: "optional" | "required";
}

const NO_FOLLOWS = "There are no follows yet.";
const OFF_TOPIC = "No account with followers posts on this topic.";
const RANKINGS: Ranking[] = [
  {
    name: "pagerank",
    label: "PageRank",
    group: "Accounts",
    note: "Followed by accounts that are themselves well followed.",
    empty: NO_FOLLOWS,
  },
  {
    name: "trust",
    label: "Trust",
    group: "Accounts",
    note: "PageRank that flows only from trusted accounts, so a ring of fakes cannot make its own.",
    empty: NO_FOLLOWS,
  },
  {
    name: "trending",
    label: "Trending",
    group: "Accounts",
    note: "Followers gained lately, each weighted by its trust.",
    empty: "No follow has a recent time. A back-fill without times does not count.",
    topic: "optional",
  },
  {
    name: "suspicious",
    label: "Suspicious",
    group: "Accounts",
    note: "Many followers, and little trust among them. A lead for a moderator, not a verdict.",
    empty: "No account has many untrusted followers.",
  },
  {
    name: "authority",
    label: "Authority",
    group: "By topic",
    note: "Followed for this topic, more than for any other.",
    empty: OFF_TOPIC,
    topic: "required",
  },
  {
    name: "twitterrank",
    label: "TwitterRank",
    group: "By topic",
    note: "PageRank among accounts with a like interest in this topic.",
    empty: OFF_TOPIC,
    topic: "required",
  },
  {
    name: "hits-authority",
    label: "HITS authorities",
    group: "By topic",
    note: "Followed by the best hubs.",
    empty: OFF_TOPIC,
    topic: "optional",
  },
  {
    name: "hits-hub",
    label: "HITS hubs",
    group: "By topic",
    note: "Following the best authorities.",
    empty: OFF_TOPIC,
    topic: "optional",
  },
  {
    name: "topics",
    label: "Most used",
    group: "Topics",
    note: "The topics that most accounts post on.",
    empty: "Topics come from posts, and there are none yet.",
  },
  {
    name: "trending-topics",
    label: "Rising",
    group: "Topics",
    note: "The topics that are gaining attention now.",
    empty: "No topic has recent activity.",
  },
];

/** `from` counts the rows on earlier pages. */
interface Rows<T> {
  items: T[];
  from: number;
}

function AccountRow({
  item,
  place,
  best,
}: {
  item: Scored;
  place: number;
  best: number;
}): JSX.Element {
  const { accounts } = useStatus();
  const { data } = useGet<Account>(accountPath(item.account));
  return (
    <tr>
      <td className="place">{place}</td>
      <th scope="row">
        <AccountLink id={item.account} />
      </th>
      <td className="wide">
        {data && <TopicChips topics={data.topics.slice(0, 2).map(({ topic }) => topic)} />}
      </td>
      <td className="number medium">{data && whole(data.followers)}</td>
      <td className="number wide">
        {typeof data?.trust === "number" && timesAverage(data.trust, accounts)}
      </td>
      <td>
        <span className="score">
          <Bar share={item.score / best} />
          {score(item.score)}
        </span>
      </td>
    </tr>
  );
}

function AccountTable({ items, from }: Rows<Scored>): JSX.Element {
  return (
    <table>
      <thead>
        <tr>
          <th className="place">#</th>
          <th>Account</th>
          <th className="wide">Topics</th>
          <th className="number medium">Followers</th>
          <th className="number wide" title="As a multiple of the average account’s">
            Trust
          </th>
          <th className="number scores">Score</th>
        </tr>
      </thead>
      <tbody>
        {items.map((item, index) => (
          <AccountRow
            key={item.account}
            item={item}
            place={from + index + 1}
            best={items[0]?.score ?? 1}
          />
        ))}
      </tbody>
    </table>
  );
}

function TopicTable({ items, from, isTrend }: Rows<Topic> & { isTrend: boolean }): JSX.Element {
  return (
    <table>
      <thead>
        <tr>
          <th className="place">#</th>
          <th>Topic</th>
          {isTrend && <th className="number medium">Accounts</th>}
          <th className="number scores">{isTrend ? "Score" : "Accounts"}</th>
        </tr>
      </thead>
      <tbody>
        {items.map((item, index) => (
          <tr key={item.topic}>
            <td className="place">{from + index + 1}</td>
            <th scope="row">
              <a className="account" href={href.topic(item.topic)}>
                <Text>{item.topic}</Text>
              </a>
            </th>
            {isTrend && <td className="number medium">{whole(item.accounts)}</td>}
            <td>
              <span className="score">
                <Bar share={item.score / (items[0]?.score ?? 1)} />
                {isTrend ? score(item.score) : whole(item.accounts)}
              </span>
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function TopicPicker({
  ranking,
  topic,
  popular,
}: {
  ranking: Ranking;
  topic: string;
  popular: Topic[];
}): JSX.Element {
  function submit(event: FormEvent<HTMLFormElement>): void {
    event.preventDefault();
    go(
      href.ranking(ranking.name, { topic: String(new FormData(event.currentTarget).get("topic")) }),
    );
  }
  const choices = [
    ...(ranking.topic === "optional" ? [""] : []),
    ...popular.map((item) => item.topic),
  ];
  return (
    <form className="topic-picker" onSubmit={submit}>
      <label>
        Topic{" "}
        <Field
          name="topic"
          value={topic}
          placeholder={ranking.topic === "optional" ? "any" : "a topic"}
        />
      </label>
      <span className="chips">
        {choices.map((choice) => (
          <a
            key={choice}
            className="chip"
            href={href.ranking(ranking.name, { topic: choice })}
            aria-current={choice === topic}
          >
            {choice ? <Text>{choice}</Text> : "All"}
          </a>
        ))}
      </span>
    </form>
  );
}

function RankingCard({ ranking, query }: { ranking: Ranking; query: Route["query"] }): JSX.Element {
  const popular = useGet<Page<Topic>>(ranking.topic ? "v1/topics?k=7" : null);
  const fallback = ranking.topic === "required" ? popular.data?.items[0]?.topic : undefined;
  const topic = ranking.topic && (query.topic || fallback);
  const isTrend = ranking.name === "trending-topics";
  const paging = { k: PAGE_SIZE, after: query.after };
  const path =
    ranking.group === "Topics"
      ? withQuery("v1/topics", { by: isTrend ? "trending" : "accounts", ...paging })
      : withQuery("v1/rank", { method: ranking.name, topic, ...paging });
  const lacksTopic = ranking.topic === "required" && !topic;
  const remote = useGet<Page<Scored & Topic>>(lacksTopic ? null : path);
  const from = Number(query.from) || 0;
  const address = (more: Query): string => href.ranking(ranking.name, { topic, ...more });

  let content = (
    <>
      <Listed remote={remote} rows={12} empty={["Nothing to rank", ranking.empty]}>
        {({ items, next }) => (
          <>
            {ranking.group === "Topics" ? (
              <TopicTable items={items} from={from} isTrend={isTrend} />
            ) : (
              <AccountTable items={items} from={from} />
            )}
            <Pager
              first={query.after ? address({}) : null}
              next={next && address({ after: next, from: from + items.length })}
            />
          </>
        )}
      </Listed>
      <Command line={curlLine(path)} />
    </>
  );
  if (lacksTopic) {
    content =
      popular.data || popular.error ? (
        <Notice title="This ranking needs a topic">
          <p>Topics come from posts.</p>
        </Notice>
      ) : (
        <Skeleton rows={12} />
      );
  }
  return (
    <Card title={ranking.label} note={ranking.note}>
      {ranking.topic && (
        <TopicPicker ranking={ranking} topic={topic ?? ""} popular={popular.data?.items ?? []} />
      )}
      {content}
    </Card>
  );
}

export function RankingsView({ route: { rest, query } }: { route: Route }): JSX.Element {
  const ranking = RANKINGS.find(({ name }) => name === (rest || "pagerank"));
  if (!ranking) return <NoSuchPage />;
  const groups = [...new Set(RANKINGS.map(({ group }) => group))];
  return (
    <>
      <Heading title="Rankings" note="Who leads, who is rising, and who looks fake." />
      <div className="columns with-menu">
        <div className="menu">
          {groups.map((group) => (
            <div key={group}>
              <h2>{group}</h2>
              <Tabs
                className="choices"
                label={group}
                tabs={RANKINGS.filter((other) => other.group === group).map((other) => ({
                  label: other.label,
                  address: href.ranking(other.name, {
                    topic: other.group === "By topic" ? query.topic : null,
                  }),
                  isCurrent: other === ranking,
                }))}
              />
            </div>
          ))}
        </div>
        <RankingCard ranking={ranking} query={query} />
      </div>
    </>
  );
}
