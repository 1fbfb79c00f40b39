// Accounts, topics and other text that comes from users.

import { CSSProperties } from "react";
import { visible } from "../format";
import { href } from "../route";

/** Isolated, so that right-to-left text cannot reorder the sentence around it. */
export function Text({ children }: { children: string }): JSX.Element {
  return <bdi>{visible(children)}</bdi>;
}

const HUES = [172, 32, 215, 345, 95, 265, 14, 195, 48, 305, 140, 235];

/** Sets the hue that the style sheet derives an element's colours from. */
export function tint(index: number): CSSProperties {
  return { "--hue": HUES[index % HUES.length] } as CSSProperties;
}

/** FNV-1a. */
function hash(text: string): number {
  return (
    [...text].reduce((sum, c) => Math.imul(sum ^ (c.codePointAt(0) ?? 0), 16777619), 2166136261) >>>
    0
  );
}

/** Three stones, whose colour and lean follow from the id, so that an account is easy to spot again. */
export function Avatar({ id }: { id: string }): JSX.Element {
  const bits = hash(id);
  return (
    <svg className="avatar" viewBox="0 0 32 32" style={tint(bits >>> 16)} aria-hidden>
      {[0, 1, 2].map((level) => {
        const width = 16 - 4.5 * level + ((bits >>> (4 * level)) & 3) * 0.8;
        const lean = level && ((bits >>> (4 * level + 2)) & 3) - 1.5;
        return (
          <rect
            key={level}
            x={16 - width / 2 + lean}
            y={19.2 - 5.8 * level}
            width={width}
            height={4.8}
            rx={2.4}
          />
        );
      })}
    </svg>
  );
}

export function AccountLink({ id }: { id: string }): JSX.Element {
  return (
    <a className="account" href={href.account(id)} title={visible(id)}>
      <Avatar id={id} />
      <Text>{id}</Text>
    </a>
  );
}

export function TopicChips({ topics }: { topics: string[] }): JSX.Element {
  return (
    <span className="chips">
      {topics.map((topic) => (
        <a key={topic} className="chip" href={href.topic(topic)} title={visible(topic)}>
          <Text>{topic}</Text>
        </a>
      ))}
    </span>
  );
}
