import { accountPath } from "../api/client";
import { useGet, useStatus } from "../api/daemon";
import { Account, Community, COMMUNITY_METHODS, CommunityMethod } from "../api/types";
import { compact, percent, score, timesAverage, whole } from "../format";
import { COMMUNITY_LABELS, CommunityLink } from "../parts/community";
import { Card, Figure, Meter, useTitle } from "../parts/layout";
import { Avatar, Text } from "../parts/names";
import { Search } from "../parts/Search";
import { Loaded, Notice } from "../parts/states";
import { href, Route } from "../route";
import { Neighbourhood } from "./Neighbourhood";
import { Screen } from "./screens";
import { SuggestionsCard } from "./Suggestions";

const TOPICS_SHOWN = 6;

function Standing({ label, share }: { label: string; share?: number | null }): JSX.Element {
  const { accounts } = useStatus();
  if (typeof share !== "number") return <Figure label={label} value="–" note="not computed yet" />;
  return (
    <Figure
      label={label}
      value={timesAverage(share, accounts)}
      note={`the average; score ${share ? score(share) : 0}`}
    />
  );
}

function Topics({ topics }: Pick<Account, "topics">): JSX.Element {
  return (
    <Card
      title="Topics"
      note={topics.length > TOPICS_SHOWN && `The first ${TOPICS_SHOWN} of ${topics.length}`}
    >
      {topics.length === 0 && (
        <Notice title="No topics">
          <p>They come from an account’s posts.</p>
        </Notice>
      )}
      <ul className="meters">
        {topics.slice(0, TOPICS_SHOWN).map(({ topic, share }) => (
          <Meter
            key={topic}
            label={
              <a href={href.topic(topic)}>
                <Text>{topic}</Text>
              </a>
            }
            value={percent(share)}
            share={share}
          />
        ))}
      </ul>
    </Card>
  );
}

function Membership({ method, id }: { method: CommunityMethod; id: number | null }): JSX.Element {
  const { data } = useGet<Community>(id === null ? null : `v1/communities/${method}/${id}?k=1`);
  const label = COMMUNITY_LABELS[method];
  if (id === null) {
    return (
      <span className="community none">
        <strong>None yet</strong>
        <span className="note">{label}</span>
      </span>
    );
  }
  const community = data ?? { id, size: 0, topics: [], leaders: [] };
  return (
    <CommunityLink
      method={method}
      community={community}
      figure={data ? compact(data.size) : ""}
      kind={label}
    />
  );
}

function Profile({ account, query }: { account: Account; query: Route["query"] }): JSX.Element {
  const id = account.account;
  useTitle(id);
  return (
    <>
      <header className="heading profile">
        <Avatar id={id} />
        <div>
          <h1>
            <Text>{id}</Text>
          </h1>
          <ul className="chips" aria-label="Attributes">
            {account.attributes?.map((name) => (
              <li key={name} className="chip attribute">
                <Text>{name}</Text>
              </li>
            ))}
            {!account.attributes?.length && <li className="note">No attributes</li>}
          </ul>
        </div>
      </header>
      {account.suspect && (
        <section className="problem warning">
          <h2>This account is treated as a possible fake</h2>
          <p>
            It looks like a follow-spammer, or like an account that only those follow, and has too
            little trust to excuse that. Its follows count for nothing in trending.
          </p>
        </section>
      )}
      <dl className="figures">
        <Figure label="Followers" value={whole(account.followers)} />
        <Figure label="Following" value={whole(account.following)} />
        <Figure label="Posts" value={whole(account.posts)} />
        <Standing label="PageRank" share={account.pagerank} />
        <Standing label="Trust" share={account.trust} />
      </dl>
      <div className="columns with-side">
        <Neighbourhood id={id} />
        <div className="stack">
          <Card title="Communities">
            <ul className="memberships">
              {COMMUNITY_METHODS.map((method) => (
                <li key={method}>
                  <Membership method={method} id={account.communities[method]} />
                </li>
              ))}
            </ul>
          </Card>
          <Topics topics={account.topics} />
        </div>
      </div>
      <SuggestionsCard id={id} query={query} />
    </>
  );
}

export function AccountView({ id, query }: { id: string; query: Route["query"] }): JSX.Element {
  const remote = useGet<Account>(accountPath(id));
  if (remote.error?.code === "unknown_account") {
    return (
      <Screen title="Unknown account">
        <p>
          There is no account{" "}
          <code>
            <Text>{id}</Text>
          </code>
          . Case matters in an id, and deleted or inactive accounts are unknown too.
        </p>
        <Search isLarge />
      </Screen>
    );
  }
  return (
    <Loaded remote={remote} rows={8}>
      {(account) => <Profile account={account} query={query} />}
    </Loaded>
  );
}
