// An account's neighbours as a graph. Each is a link, so the graph can be walked.

import {
  forceCollide,
  forceLink,
  forceManyBody,
  forceSimulation,
  forceX,
  forceY,
  SimulationNode,
} from "d3-force";
import { useMemo, useState } from "react";
import { accountPath } from "../api/client";
import { useGet } from "../api/daemon";
import { Neighbour, Page } from "../api/types";
import { counted, shortened, visible } from "../format";
import { Card, useSize } from "../parts/layout";
import { Listed } from "../parts/states";
import { href } from "../route";

const MOST_NEIGHBOURS = 30;
/** The room that a node and its label need, in pixels. */
const CELL = { width: 104, height: 52 };
const TIES = { mutual: "Mutual", following: "Following", follower: "Follower" };

interface Dot extends SimulationNode {
  radius: number;
}
interface NeighbourDot extends Dot {
  neighbour: Neighbour;
}
interface Edge {
  source: NeighbourDot;
  target: NeighbourDot;
}

function tieOf({ you_follow, follows_you }: Neighbour): keyof typeof TIES {
  if (!you_follow) return "follower";
  return follows_you ? "mutual" : "following";
}

/**
 * Places as many as there is room for, around the origin. Labels are wide, so the forces act in a
 * space that is squeezed sideways, where a label's cell is a circle.
 */
function layOut(
  all: Neighbour[],
  width: number,
  height: number,
): { dots: NeighbourDot[]; edges: Edge[] } {
  const squeeze = CELL.width / CELL.height;
  const reach = { x: (width - CELL.width) / 2 / squeeze, y: height / 2 - 32 };
  const neighbours = all.slice(0, Math.floor((0.55 * width * height) / (CELL.width * CELL.height)));
  const most = Math.max(1, ...neighbours.map(({ followers }) => followers));
  const dots = neighbours.map((neighbour, index) => {
    const angle = (2 * Math.PI * index) / neighbours.length;
    const radius = 4 + 9.5 * Math.cbrt(neighbour.followers / most);
    return { neighbour, radius, x: reach.x * Math.cos(angle), y: reach.y * Math.sin(angle) };
  });
  const edges = dots.flatMap((source, from) =>
    source.neighbour.follows.flatMap((to) => {
      const target = dots[to];
      const isSecondOfPair = to < from && target?.neighbour.follows.includes(from);
      return target && !isSecondOfPair ? [{ source, target }] : [];
    }),
  );

  const centre: Dot = { x: 0, y: 0, fx: 0, fy: 0, radius: 0 };
  const simulation = forceSimulation([centre, ...dots])
    .stop()
    .force(
      "links",
      forceLink(edges)
        .distance(90)
        .strength(Math.min(0.1, 2 / (edges.length + 1))),
    )
    .force("charge", forceManyBody().strength(-130))
    .force("x", forceX(0).strength(1900 / reach.x ** 2))
    .force("y", forceY(0).strength(1900 / reach.y ** 2))
    .force(
      "labels",
      forceCollide<Dot>((dot) => (dot === centre ? 0.75 : 0.5) * CELL.height).iterations(3),
    );
  for (let step = 0; step < 300; step++) {
    simulation.tick(1);
    for (const dot of dots) {
      dot.x = Math.max(-reach.x, Math.min(reach.x, dot.x));
      dot.y = Math.max(-reach.y, Math.min(reach.y, dot.y));
    }
  }
  // A few dots settle near the centre, so they are spread out to use the room.
  const spread = Math.min(
    1.7,
    ...dots.flatMap(({ x, y }) => [reach.x / Math.abs(x), reach.y / Math.abs(y)]),
  );
  for (const dot of dots) {
    dot.x *= spread * squeeze;
    dot.y *= spread;
  }
  return { dots, edges };
}

function Drawing(props: {
  id: string;
  neighbours: Neighbour[];
  width: number;
  height: number;
}): JSX.Element {
  const { id, neighbours, width, height } = props;
  const { dots, edges } = useMemo(
    () => layOut(neighbours, width, height),
    [neighbours, width, height],
  );
  const [active, setActive] = useState<NeighbourDot>();
  const litEdges = edges.filter(({ source, target }) => source === active || target === active);
  const lit = new Set([active, ...litEdges.flatMap(({ source, target }) => [source, target])]);
  return (
    <svg
      className={active && "has-active"}
      viewBox={`${-width / 2} ${-height / 2 + 6} ${width} ${height}`}
      role="group"
      aria-label="Neighbours"
    >
      {edges.map((edge, index) => (
        <line
          key={index}
          className={litEdges.includes(edge) ? "edge lit" : "edge"}
          x1={edge.source.x}
          y1={edge.source.y}
          x2={edge.target.x}
          y2={edge.target.y}
        />
      ))}
      {dots.map((dot, index) => (
        <line
          key={index}
          className={`spoke ${tieOf(dot.neighbour)} ${dot === active ? "lit" : ""}`}
          x2={dot.x}
          y2={dot.y}
        />
      ))}
      {dots.map((dot) => {
        const { account, followers } = dot.neighbour;
        const tie = tieOf(dot.neighbour);
        const enter = (): void => setActive(dot);
        const leave = (): void => setActive(undefined);
        return (
          <a
            key={account}
            className={`dot ${tie} ${lit.has(dot) ? "lit" : ""}`}
            href={href.account(account)}
            onMouseEnter={enter}
            onMouseLeave={leave}
            onFocus={enter}
            onBlur={leave}
          >
            <title>{`${visible(account)}\n${TIES[tie]}, with ${counted(followers, "follower")}`}</title>
            <circle cx={dot.x} cy={dot.y} r={dot.radius} />
            <text x={dot.x} y={dot.y + dot.radius + 13}>
              {shortened(account, 16, 7)}
            </text>
          </a>
        );
      })}
      <g className="dot centre lit">
        <circle r={15} />
        <text y={31}>{shortened(id, 18, 8)}</text>
      </g>
    </svg>
  );
}

export function Neighbourhood({ id }: { id: string }): JSX.Element {
  const remote = useGet<Page<Neighbour>>(accountPath(id, "/neighbours", { k: MOST_NEIGHBOURS }));
  const [frame, size] = useSize();
  const legend = (
    <ul className="legend">
      {Object.entries(TIES).map(([tie, label]) => (
        <li key={tie} className={tie}>
          {label}
        </li>
      ))}
    </ul>
  );
  return (
    <Card
      title="Neighbourhood"
      note="A sample of its neighbours, sized by followers. Choose one to walk there."
      aside={legend}
    >
      <div className="neighbourhood" ref={frame}>
        <Listed
          remote={remote}
          empty={["No neighbours", "This account follows nobody, and nobody follows it."]}
        >
          {({ items }) =>
            size.width > CELL.width ? <Drawing id={id} neighbours={items} {...size} /> : <></>
          }
        </Listed>
      </div>
    </Card>
  );
}
