import { useMemo, useRef } from "react";
import { Remote, useGet } from "../api/daemon";
import {
  Communities,
  Community,
  COMMUNITY_METHODS,
  CommunityMembers,
  CommunityMethod,
} from "../api/types";
import { compact, counted } from "../format";
import { COMMUNITY_LABELS, CommunityLink, communityName, communitySize } from "../parts/community";
import { Heading, Pager, Tabs, useArrival } from "../parts/layout";
import { AccountLink, Text, TopicChips } from "../parts/names";
import { Listed, Loaded, Notice } from "../parts/states";
import { href, Route, withQuery } from "../route";
import { CommunityMap } from "./CommunityMap";
import { NoSuchPage } from "./screens";
import { Shape } from "./Shape";

const MAPPED = 60;
const MEMBERS_A_PAGE = 20;

const NOTES: Record<CommunityMethod | "shape", string> = {
  louvain: "Social circles: accounts that follow one another.",
  totem: "Circles that also share their interests.",
  bipartite: "Audiences, and the clusters of topics (dashed) that they post on.",
  shape: "How the whole graph hangs together.",
};

function Details(props: {
  method: CommunityMethod;
  community: CommunityMembers;
  mapped: Community[];
  isFirstPage: boolean;
}): JSX.Element {
  const { method, community, mapped } = props;
  const { id, items, next, topics, leaders } = community;
  const links = (community.neighbours ?? community.partners ?? []).flatMap((link) =>
    mapped.filter((other) => other.id === link.id).map((other) => ({ other, links: link.links })),
  );
  return (
    <>
      <h2>
        <Text>{communityName(community)}</Text>
      </h2>
      <p className="note">
        No. {id} · {communitySize(community)}
      </p>
      {props.isFirstPage && topics.length > 0 && (
        <>
          <h3>Topics</h3>
          <TopicChips topics={topics} />
        </>
      )}
      {props.isFirstPage && leaders.length > 0 && (
        <>
          <h3>Leaders</h3>
          <ul className="members" aria-label="Leaders">
            {leaders.map((leader) => (
              <li key={leader}>
                <AccountLink id={leader} />
              </li>
            ))}
          </ul>
        </>
      )}
      {props.isFirstPage && links.length > 0 && (
        <>
          <h3>Closest</h3>
          <ul>
            {links.slice(0, 3).map(({ other, links: count }) => (
              <li key={other.id}>
                <CommunityLink
                  method={method}
                  community={other}
                  figure={`${compact(count)} links`}
                />
              </li>
            ))}
          </ul>
        </>
      )}
      <h3>Members</h3>
      {community.side === "topics" ? (
        <TopicChips topics={items.flatMap(({ topic }) => topic ?? [])} />
      ) : (
        <ul className="members" aria-label="Members">
          {items.map(({ account = "" }) => (
            <li key={account}>
              <AccountLink id={account} />
            </li>
          ))}
        </ul>
      )}
      <Pager
        first={props.isFirstPage ? null : href.community(method, id)}
        next={next && href.community(method, id, { after: next })}
      />
    </>
  );
}

/** The largest communities. Sizes on the two sides of `bipartite` differ in kind, so each gets half. */
function useLargest(method: CommunityMethod): Remote<Communities> {
  const path = `v1/communities/${method}`;
  const hasSides = method === "bipartite";
  const first = useGet<Communities>(
    withQuery(path, hasSides ? { side: "accounts", k: MAPPED / 2 } : { k: MAPPED }),
  );
  const second = useGet<Communities>(
    hasSides ? withQuery(path, { side: "topics", k: MAPPED / 2 }) : null,
  );
  const both = useMemo(
    () =>
      first.data &&
      second.data && { ...first.data, items: [...first.data.items, ...second.data.items] },
    [first.data, second.data],
  );
  return !hasSides || first.error ? first : { ...second, data: both };
}

function Explorer(props: {
  method: CommunityMethod;
  largest: Communities;
  id?: number;
  after?: string;
}): JSX.Element {
  const { method, largest, id, after } = props;
  const path = `v1/communities/${method}/${id}`;
  const members = useGet<CommunityMembers>(
    id === undefined ? null : withQuery(path, { k: MEMBERS_A_PAGE, after }),
  );
  // A small community joins the map while it is the chosen one.
  const isExtra = id !== undefined && !largest.items.some((community) => community.id === id);
  const extra = useGet<Community>(isExtra ? `${path}?k=1` : null).data;
  const mapped = useMemo(
    () => (extra ? [...largest.items, extra] : largest.items),
    [largest, extra],
  );
  const panel = useRef<HTMLElement>(null);
  // The link that was followed is gone, so the keyboard goes on from the panel's top.
  useArrival(`${id} ${after}`, () => {
    panel.current?.focus({ preventScroll: true });
    panel.current?.scrollTo(0, 0);
    scrollTo(0, 0);
  });
  const count = largest.count ?? 0;
  const modularity = largest.quality?.modularity;

  return (
    <div className="explorer card">
      <CommunityMap method={method} communities={mapped} chosen={id} />
      <aside
        ref={panel}
        tabIndex={-1}
        aria-label={id === undefined ? "Largest communities" : "Community"}
      >
        {id === undefined ? (
          <>
            <h2>{counted(count, "community", "communities")}</h2>
            <p className="note">
              {count > mapped.length ? `The ${mapped.length} largest` : "Largest first"}
              {typeof modularity === "number" && ` · modularity ${modularity.toFixed(2)}`}
            </p>
            <ul>
              {mapped.map((community) => (
                <li key={community.id}>
                  <CommunityLink
                    method={method}
                    community={community}
                    figure={compact(community.size)}
                  />
                </li>
              ))}
            </ul>
          </>
        ) : (
          <>
            <a className="back" href={href.community(method)}>
              ← All communities
            </a>
            {members.error?.code === "unknown_community" ? (
              <Notice title="Unknown community">
                <p>It may have merged with another, or split, since this address was made.</p>
              </Notice>
            ) : (
              <Loaded remote={members} rows={10}>
                {(community) => (
                  <Details
                    method={method}
                    community={community}
                    mapped={mapped}
                    isFirstPage={!after}
                  />
                )}
              </Loaded>
            )}
          </>
        )}
      </aside>
    </div>
  );
}

function Method(props: { method: CommunityMethod; id?: number; after?: string }): JSX.Element {
  const remote = useLargest(props.method);
  const needs =
    props.method === "bipartite"
      ? "This method needs accounts that post on topics."
      : "This method needs follows.";
  return (
    <Listed remote={remote} rows={12} empty={["No communities", needs]}>
      {(largest) => <Explorer {...props} largest={largest} />}
    </Listed>
  );
}

export function CommunitiesView({ route }: { route: Route }): JSX.Element {
  const [, name, id] = /^(\w+)(?:\/(\d+))?$/.exec(route.rest || "louvain") ?? [];
  const method = COMMUNITY_METHODS.find((known) => known === name);
  if (!method && name !== "shape") return <NoSuchPage />;
  const tabs = Object.entries({ ...COMMUNITY_LABELS, shape: "Shape" }).map(([other, label]) => ({
    label,
    address: href.community(other),
    isCurrent: other === name,
  }));
  return (
    <>
      <Heading title="Communities" note={NOTES[method ?? "shape"]}>
        <Tabs label="Methods" tabs={tabs} />
      </Heading>
      {method ? (
        <Method
          key={method}
          method={method}
          id={id === undefined ? undefined : Number(id)}
          after={route.query.after}
        />
      ) : (
        <Shape />
      )}
    </>
  );
}
