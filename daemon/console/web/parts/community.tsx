// How a community is named and listed.

import { Community, CommunityMethod } from "../api/types";
import { counted } from "../format";
import { href } from "../route";
import { Text, tint } from "./names";

export const COMMUNITY_LABELS: Record<CommunityMethod, string> = {
  louvain: "Louvain",
  totem: "ToTeM",
  bipartite: "Bipartite",
};

export function communityName({ id, topics, leaders }: Community): string {
  return topics[0] ?? (leaders[0] === undefined ? `No. ${id}` : `Around ${leaders[0]}`);
}

export function communitySize({ size, side }: Community): string {
  return counted(size, side === "topics" ? "topic" : "account");
}

export function CommunityLink(props: {
  method: CommunityMethod;
  community: Community;
  figure: string;
  kind?: string;
}): JSX.Element {
  const { method, community } = props;
  const others =
    community.topics.length > 1 ? community.topics.slice(1, 4) : community.leaders.slice(0, 3);
  return (
    <a
      className={`community ${community.side ?? ""}`}
      style={tint(community.id)}
      href={href.community(method, community.id)}
    >
      <strong>
        <Text>{communityName(community)}</Text>
      </strong>
      <span className="figure">{props.figure}</span>
      <span className="note">
        <Text>{[props.kind, others.join(", ")].filter(Boolean).join(" · ")}</Text>
      </span>
    </a>
  );
}
