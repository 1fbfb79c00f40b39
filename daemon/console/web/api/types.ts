// The members of the API's replies that the console reads. docs/openapi.json has them all.

/** The count of events that a result reflects; null until it has been computed. */
export type Seq = number | null;

export interface Page<T> {
  seq?: Seq;
  items: T[];
  next: string | null;
}

export const COMMUNITY_METHODS = ["louvain", "totem", "bipartite"] as const;
export type CommunityMethod = (typeof COMMUNITY_METHODS)[number];

interface Feedback {
  shown: number;
  accepted: number;
}

export interface Status {
  version: string;
  seq: number;
  accounts: number;
  follows: number;
  events: { applied: number; ignored: number; rejected: number };
  store: { id: string; disk_bytes: number; error: string | null };
  /** The maps are by table, or by notice, and absent while they are empty. */
  feeds: {
    truncates: number;
    keyless_deletes: number;
    rows?: Record<string, number>;
    unmapped_rows?: Record<string, number>;
    gaps?: Record<string, number>;
  };
  kafka: {
    state: "off" | "connecting" | "catching_up" | "caught_up" | "stalled";
    lag: number | null;
    error: string | null;
    warning?: string | null;
    needs_resume?: boolean;
    output?: { error: string | null };
  };
  rank: { seq: Seq };
  trust?: { seq: Seq };
  recommend: { seq: Seq };
  blend: {
    seq: Seq;
    future_cases?: number | null;
    future_hit_rate?: number | null;
    future_friends_of_friends_hit_rate?: number | null;
    future_trending_hit_rate?: number | null;
  } | null;
  communities: { seq: Seq };
  feedback?: Feedback & { surfaces?: (Feedback & { surface: string | null })[] };
  jobs: Record<string, { stale_seconds: number; error: string | null }>;
}

export interface Rejection {
  time_ms: number;
  origin: string;
  reason: string;
  excerpt: string;
}

export interface Account {
  account: string;
  followers: number;
  following: number;
  posts: number;
  topics: { topic: string; share: number }[];
  attributes?: string[];
  pagerank: number | null;
  trust?: number | null;
  suspect?: boolean;
  communities: Record<CommunityMethod, number | null>;
}

export interface Match {
  account: string;
  followers?: number;
}

export interface Neighbour {
  account: string;
  followers: number;
  you_follow: boolean;
  follows_you: boolean;
  /** Positions in the same list. */
  follows: number[];
}

export interface Scored {
  account: string;
  score: number;
}

export interface Why {
  followed_by: string[];
  followed_by_count: number;
  shared_follows: number;
  estimated: boolean;
  trending: boolean;
  you_interact: boolean;
  follows_you: boolean;
  topics: string[];
  followers: number;
}

export interface Suggestions extends Page<Scored & { why: Why }> {
  on_topic: boolean;
}

export interface Topic {
  topic: string;
  accounts: number;
  score: number;
}

export interface Community {
  id: number;
  size: number;
  side?: "accounts" | "topics";
  topics: string[];
  leaders: string[];
  neighbours?: { id: number; links: number }[];
  partners?: { id: number; links: number }[];
}

export interface Communities extends Page<Community> {
  count: number | null;
  quality: Record<string, number | null> | null;
}

export type CommunityMembers = Community & Page<{ account?: string; topic?: string }>;

export interface Degrees {
  median: number;
  max: number;
  histogram: { min: number; max: number; accounts: number }[];
}

export interface Stats {
  accounts: number;
  reciprocity: number | null;
  components: { weak: number; strong: number };
  bow_tie: Record<"core" | "in" | "out" | "tendrils" | "disconnected", number>;
  degrees: Record<"in" | "out", Degrees>;
  paths: { mean: number | null; longest: number };
}
