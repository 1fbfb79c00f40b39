// The whole graph's statistics. They take a pass over every follow, so they wait to be asked for.

import { useState } from "react";
import { useGet, useStatus } from "../api/daemon";
import { Degrees, Stats } from "../api/types";
import { compact, counted, percent, whole } from "../format";
import { Card, Figure, Meter, useSize } from "../parts/layout";
import { Loaded, Notice } from "../parts/states";

const BOW_TIE = [
  ["core", "Core", "all reach one another"],
  ["in", "In", "reach the core"],
  ["out", "Out", "are reached from it"],
  ["tendrils", "Tendrils", "hang off In or Out"],
  ["disconnected", "Disconnected", "have no path to it"],
] as const;

function BowTie({ stats: { bow_tie: parts, accounts } }: { stats: Stats }): JSX.Element {
  const size = (count: number): number => 5 + 75 * Math.sqrt(count / accounts);
  const core = size(parts.core);
  const wing = (count: number, side: number): string =>
    `M${side * (core + 8)} 0 l${side * 1.5 * size(count)} ${-size(count)} v${2 * size(count)} z`;
  return (
    <Card title="Bow tie" note="Who can reach whom, along follows">
      <div className="columns two bow-tie">
        <svg viewBox="-200 -105 400 230" role="img" aria-label="The core, between In and Out">
          <path className={parts.in ? "follower" : "none"} d={wing(parts.in, -1)} />
          <path className={parts.out ? "following" : "none"} d={wing(parts.out, 1)} />
          <circle className="mutual" r={core} />
          <text x={-core - 8 - size(parts.in)} y={112}>
            In
          </text>
          <text y={112}>Core</text>
          <text x={core + 8 + size(parts.out)} y={112}>
            Out
          </text>
        </svg>
        <ul className="meters">
          {BOW_TIE.map(([part, label, meaning]) => (
            <Meter
              key={part}
              label={
                <>
                  {label} <span className="note">{meaning}</span>
                </>
              }
              note={whole(parts[part])}
              value={percent(parts[part] / accounts)}
              share={parts[part] / accounts}
              isMuted={part !== "core"}
            />
          ))}
        </ul>
      </div>
    </Card>
  );
}

/** Both axes are logarithmic, since degrees are heavy-tailed. */
function Histogram({ title, degrees }: { title: string; degrees: Degrees }): JSX.Element {
  const [frame, { width, height }] = useSize();
  const { histogram } = degrees;
  const [left, floor] = [44, height - 22];
  const decades = Math.ceil(Math.log10(Math.max(10, ...histogram.map(({ accounts }) => accounts))));
  const y = (count: number): number =>
    floor - ((floor - 8) * (Math.log10(count) + 0.3)) / (decades + 0.3);
  const step = (width - left) / histogram.length;
  return (
    <Card
      title={title}
      note={`Accounts by count · median ${whole(degrees.median)}, most ${whole(degrees.max)}`}
    >
      <div className="chart tall" ref={frame}>
        {width > 0 && (
          <svg role="img" aria-label={`Histogram of ${title.toLowerCase()}`}>
            {Array.from({ length: decades + 1 }, (_, power) => 10 ** power).map((tick) => (
              <g key={tick} transform={`translate(0 ${y(tick)})`}>
                <line className="rule" x1={left} x2={width} />
                <text x={left - 8} dy="0.32em" textAnchor="end">
                  {compact(tick)}
                </text>
              </g>
            ))}
            {histogram.map(({ min, max, accounts }, index) => (
              <g key={min} transform={`translate(${left + step * index} 0)`}>
                <title>{`${whole(min)} to ${whole(max)}: ${counted(accounts, "account")}`}</title>
                {accounts > 0 && (
                  <rect
                    className="column"
                    x={2}
                    y={y(accounts)}
                    width={step - 4}
                    height={floor - y(accounts)}
                    rx={2}
                  />
                )}
                {index % Math.ceil(40 / step) === 0 && (
                  <text x={step / 2} y={height - 3} textAnchor="middle">
                    {compact(min)}
                  </text>
                )}
              </g>
            ))}
          </svg>
        )}
      </div>
    </Card>
  );
}

export function Shape(): JSX.Element {
  const { follows } = useStatus();
  const [isWanted, setIsWanted] = useState(false);
  const remote = useGet<Stats>(isWanted ? "v1/stats" : null);
  if (!remote.data && !remote.error) {
    return (
      <Notice title={isWanted ? "Measuring…" : "Measured on request"}>
        <p>
          The daemon reads all {counted(follows, "follow")} to find the degrees, the bow tie and the
          path lengths. Other queries go on meanwhile.
        </p>
        <button
          type="button"
          className={isWanted ? "" : "primary"}
          onClick={() => setIsWanted(!isWanted)}
        >
          {isWanted ? "Cancel" : "Measure the graph"}
        </button>
      </Notice>
    );
  }
  return (
    <Loaded remote={remote}>
      {(stats) => (
        <>
          <dl className="figures">
            <Figure
              label="Reciprocity"
              value={stats.reciprocity === null ? "–" : percent(stats.reciprocity)}
              note="of follows are returned"
            />
            <Figure
              label="Mean path"
              value={stats.paths.mean?.toFixed(2) ?? "–"}
              note="follows, in a sample"
            />
            <Figure
              label="Longest path"
              value={whole(stats.paths.longest)}
              note="follows, in a sample"
            />
            <Figure
              label="Weak components"
              value={whole(stats.components.weak)}
              note="joined either way"
            />
            <Figure
              label="Strong components"
              value={whole(stats.components.strong)}
              note="joined both ways"
            />
          </dl>
          <div className="columns two">
            <Histogram title="Followers" degrees={stats.degrees.in} />
            <Histogram title="Following" degrees={stats.degrees.out} />
          </div>
          <BowTie stats={stats} />
        </>
      )}
    </Loaded>
  );
}
