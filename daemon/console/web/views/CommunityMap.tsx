// Communities as discs, with area for size and nearness for links. A disc shows more as it grows on
// the screen: its name, then its size, then its topics and leaders.

import { forceCollide, forceLink, forceSimulation, forceX, forceY, SimulationNode } from "d3-force";
import { select, Transition } from "d3-selection";
import { zoom, zoomIdentity, ZoomTransform, zoomTransform } from "d3-zoom";
import { useEffect, useMemo, useRef, useState } from "react";
import { Community, CommunityMethod } from "../api/types";
import { shortened, visible } from "../format";
import { communityName, communitySize } from "../parts/community";
import { useSize } from "../parts/layout";
import { tint } from "../parts/names";
import { href } from "../route";

const LINKS_DRAWN = 3;
const ZOOM_MS = 500;

interface Disc extends SimulationNode {
  community: Community;
  radius: number;
}
/** `weight` is from 0 to 1. */
interface Bond {
  source: Disc;
  target: Disc;
  weight: number;
}

/** The largest disc of each side has radius 100. `aspect` is the frame's width over its height. */
function layOut(communities: Community[], aspect: number): { discs: Disc[]; bonds: Bond[] } {
  const discs = communities.map((community, index) => {
    const largest = Math.max(
      ...communities.filter(({ side }) => side === community.side).map(({ size }) => size),
    );
    const radius = Math.max(
      5,
      (community.side === "topics" ? 70 : 100) * Math.sqrt(community.size / largest),
    );
    // A sunflower spiral, so that the largest start in the middle.
    const [distance, angle] = [90 * Math.sqrt(index), 2.4 * index];
    return { community, radius, x: distance * Math.cos(angle), y: distance * Math.sin(angle) };
  });
  const byId = new Map(discs.map((disc) => [disc.community.id, disc]));
  const pairs = new Map<string, Bond>();
  for (const source of discs) {
    const { id, neighbours, partners } = source.community;
    for (const link of (neighbours ?? partners ?? []).slice(0, LINKS_DRAWN)) {
      const target = byId.get(link.id);
      if (target) pairs.set([id, link.id].sort().join(), { source, target, weight: link.links });
    }
  }
  const bonds = [...pairs.values()];
  const strongest = Math.max(...bonds.map(({ weight }) => weight));
  for (const bond of bonds) bond.weight = Math.sqrt(bond.weight / strongest);

  forceSimulation(discs)
    .stop()
    .force(
      "bonds",
      forceLink(bonds)
        .distance(({ source, target }) => source.radius + target.radius + 40)
        .strength(({ weight }) => 0.02 + 0.15 * weight),
    )
    .force("x", forceX(0).strength(0.05 / aspect ** 2))
    .force("y", forceY(0).strength(0.05 * aspect ** 2))
    .force("discs", forceCollide<Disc>(({ radius }) => radius * 1.12 + 7).iterations(4))
    .tick(300);
  return { discs, bonds };
}

function fit(discs: Disc[], width: number, height: number, fill: number): ZoomTransform {
  const extent = (axis: "x" | "y"): [number, number] => [
    Math.min(...discs.map((disc) => disc[axis] - disc.radius)),
    Math.max(...discs.map((disc) => disc[axis] + disc.radius)),
  ];
  const [[left, right], [top, bottom]] = [extent("x"), extent("y")];
  return zoomIdentity
    .translate(width / 2, height / 2)
    .scale(fill * Math.min(width / (right - left), height / (bottom - top)))
    .translate(-(left + right) / 2, -(top + bottom) / 2);
}

function animated(element: Element): Transition {
  const isStill = matchMedia("(prefers-reduced-motion: reduce)").matches;
  return select(element)
    .transition()
    .duration(isStill ? 0 : ZOOM_MS);
}

/** `radius` is in pixels. */
function Caption({
  community,
  radius,
}: {
  community: Community;
  radius: number;
}): JSX.Element | null {
  if (radius < 19) return null;
  const size = Math.min(22, Math.max(10.5, radius / 4.2));
  const name = shortened(communityName(community), Math.floor((radius * 3.2) / size));
  if (radius < 125) {
    const hasSize = radius > 52;
    return (
      <>
        <text className="name" fontSize={size} y={hasSize ? -1 : size / 3}>
          {name}
        </text>
        {hasSize && <text y={16}>{communitySize(community)}</text>}
      </>
    );
  }
  return (
    <>
      <text className="name" fontSize={size} y={-68}>
        {name}
      </text>
      <text y={-48}>{communitySize(community)}</text>
      <text y={-30}>
        {shortened(community.topics.slice(1).join(" · "), Math.floor(radius / 3.6))}
      </text>
      {community.leaders.length > 0 && (
        <text className="kind" y={-2}>
          Leaders
        </text>
      )}
      {community.leaders.map((leader, index) => (
        <a key={leader} className="leader" href={href.account(leader)} tabIndex={-1}>
          <text y={18 + 20 * index}>{shortened(leader, 22, 10)}</text>
        </a>
      ))}
    </>
  );
}

export function CommunityMap(props: {
  method: CommunityMethod;
  communities: Community[];
  chosen?: number;
}): JSX.Element {
  const { method, communities, chosen } = props;
  const [frame, { width, height }] = useSize();
  const svg = useRef<SVGSVGElement>(null);
  const [view, setView] = useState<ZoomTransform>();
  const [behaviour] = useState(() => zoom().scaleExtent([0.05, 60]));
  const aspect = width < height ? 0.9 : 1.2;
  const { discs, bonds } = useMemo(() => layOut(communities, aspect), [communities, aspect]);
  const hasView = useRef(false);

  useEffect(() => {
    const element = svg.current;
    if (!element || width === 0) return;
    behaviour.on("zoom", () => setView(zoomTransform(element)))(select(element));
    const disc = discs.find(({ community }) => community.id === chosen);
    const target = disc
      ? fit([disc], width, height, width < 500 ? 0.8 : 0.52)
      : fit(discs, width, height, 0.9);
    behaviour.transform(hasView.current ? animated(element) : select(element), target);
    hasView.current = true;
  }, [behaviour, discs, chosen, width, height]);

  const zoomBy = (factor: number) => () =>
    svg.current && behaviour.scaleBy(animated(svg.current), factor);
  const showAll = (): void => {
    if (svg.current) behaviour.transform(animated(svg.current), fit(discs, width, height, 0.9));
  };

  return (
    <div className="map" ref={frame}>
      <svg ref={svg} role="group" aria-label="Map of communities">
        {view &&
          bonds.map(({ source, target, weight }, index) => (
            <line
              key={index}
              className={
                source.community.id === chosen || target.community.id === chosen
                  ? "edge lit"
                  : "edge"
              }
              strokeWidth={0.5 + 4 * weight ** 2}
              x1={view.applyX(source.x)}
              y1={view.applyY(source.y)}
              x2={view.applyX(target.x)}
              y2={view.applyY(target.y)}
            />
          ))}
        {view &&
          discs.map(({ community, radius, x, y }) => (
            <g
              key={community.id}
              className={`disc ${community.side ?? ""} ${community.id === chosen ? "chosen" : ""}`}
              style={tint(community.id)}
              transform={`translate(${view.applyX(x)} ${view.applyY(y)})`}
            >
              {/* The list beside the map leads to the same places, in a better order for a keyboard. */}
              <a href={href.community(method, community.id)} tabIndex={-1}>
                <title>{`${visible(communityName(community))}\n${communitySize(community)}`}</title>
                <circle r={radius * view.k} />
              </a>
              <Caption community={community} radius={radius * view.k} />
            </g>
          ))}
      </svg>
      <div className="zoom">
        <button type="button" aria-label="Zoom in" onClick={zoomBy(1.8)}>
          +
        </button>
        <button type="button" aria-label="Zoom out" onClick={zoomBy(1 / 1.8)}>
          −
        </button>
        <button type="button" onClick={showAll}>
          Fit
        </button>
      </div>
    </div>
  );
}
