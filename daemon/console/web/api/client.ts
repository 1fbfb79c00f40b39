// Requests to the daemon that served this page.

import { encode, Query, withQuery } from "../route";

/** The console lies at ROOT/console/, wherever a proxy has put ROOT. */
export const ROOT = new URL("..", location.href).href;

/** `status` is 0 when the daemon did not answer. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

// The token lasts as long as the tab. A browser may forbid storage; then a reload asks again.
const TOKEN_KEY = `cairn token ${ROOT}`;
let token = attempt(() => sessionStorage.getItem(TOKEN_KEY)) ?? "";

export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

export function hasToken(): boolean {
  return token !== "";
}

export function setToken(value: string): void {
  token = value;
  attempt(() => sessionStorage.setItem(TOKEN_KEY, value));
}

/** Browsers drop "." and ".." from a path, and proxies decode slashes, so such ids go in the query. */
export function accountPath(id: string, tail = "", query: Query = {}): string {
  return /^\.\.?$|[/\\]/.test(id)
    ? withQuery(`v1/accounts/-${tail}`, { id, ...query })
    : withQuery(`v1/accounts/${encode(id)}${tail}`, query);
}

/** Rejects with an ApiError, whatever went wrong. */
export async function get<T>(path: string, signal: AbortSignal): Promise<T> {
  // A header is a string of bytes, and the daemon compares the token's UTF-8.
  const bytes = String.fromCharCode(...new TextEncoder().encode(token));
  const headers: HeadersInit = token ? { Authorization: `Bearer ${bytes}` } : {};
  const reply = await fetch(ROOT + path, { headers, signal, cache: "no-store" }).catch(() => null);
  const body = await reply?.json().catch(() => null);
  if (reply?.ok && body) return body;
  if (reply && body?.error?.code)
    throw new ApiError(reply.status, body.error.code, body.error.message);
  const cause = reply ? `A proxy answered with status ${reply.status}.` : "There was no reply.";
  throw new ApiError(0, "unreachable", cause);
}

/** The same request for a shell. The path is percent-encoded, so it holds no quote. */
export function curlLine(path: string): string {
  const header = token ? ' -H "Authorization: Bearer $CAIRN_TOKEN"' : "";
  return `curl${header} '${ROOT.replace(/'/g, "%27")}${path}'`;
}
