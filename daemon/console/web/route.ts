// Addresses. Everything that a view shows follows from the fragment: #/SECTION/REST?QUERY.

import { useMemo, useSyncExternalStore } from "react";

/** Empty values are left out, and a list repeats its parameter. */
export type Query = Record<string, string | number | string[] | null | undefined>;

export interface Route {
  section: string;
  /** Decoded. An id may hold slashes, so it is for the view to split this. */
  rest: string;
  query: Partial<Record<string, string>>;
}

export function encode(text: string): string {
  return encodeURIComponent(text).replace(/'/g, "%27");
}

export function withQuery(path: string, query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value ?? ""]
      .flat()
      .filter((item) => item !== "")
      .map((item) => `${name}=${encode(String(item))}`),
  );
  return pairs.length ? `${path}?${pairs.join("&")}` : path;
}

export const href = {
  account: (id: string, query: Query = {}): string => withQuery(`#/accounts/${encode(id)}`, query),
  ranking: (method: string, query: Query = {}): string => withQuery(`#/rankings/${method}`, query),
  topic: (topic: string): string => href.ranking("authority", { topic }),
  community: (method: string, id?: number, query: Query = {}): string =>
    withQuery(`#/communities/${method}${id === undefined ? "" : `/${id}`}`, query),
};

export function go(address: string): void {
  location.hash = address;
}

/** A hand-typed address may hold a bare %. */
function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function parse(hash: string): Route {
  const [, section = "", rest = "", query = ""] =
    /^#?\/?([^/?]*)\/?([^?]*)\??(.*)$/s.exec(hash) ?? [];
  return { section, rest: decode(rest), query: Object.fromEntries(new URLSearchParams(query)) };
}

function subscribe(onChange: () => void): () => void {
  addEventListener("hashchange", onChange);
  return () => removeEventListener("hashchange", onChange);
}

export function useRoute(): Route {
  const hash = useSyncExternalStore(subscribe, () => location.hash);
  return useMemo(() => parse(hash), [hash]);
}
