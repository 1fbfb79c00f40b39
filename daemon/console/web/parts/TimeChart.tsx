import { scaleLinear } from "d3-scale";
import { area, line } from "d3-shape";
import { useState } from "react";
import { HISTORY_MS, Sample } from "../api/daemon";
import { duration } from "../format";
import { Card, useSize } from "./layout";

const MARGIN = { top: 8, right: 6, bottom: 22, left: 44 };
const SPANS_MS = [60_000, 120_000, 240_000, HISTORY_MS];

/** One measure since the page was opened. Pointing at the chart reads out an earlier value. */
export function TimeChart(props: {
  title: string;
  note: string;
  history: Sample[];
  measure: (sample: Sample) => number | null;
  format: (value: number) => string;
}): JSX.Element {
  const { history, measure, format } = props;
  const [frame, { width, height }] = useSize();
  const [pointerX, setPointerX] = useState<number>();

  const now = history[history.length - 1]?.time ?? 0;
  const span = SPANS_MS.find((ms) => ms >= now - (history[0]?.time ?? 0)) ?? HISTORY_MS;
  const floor = height - MARGIN.bottom;
  const x = scaleLinear()
    .domain([now - span, now])
    .range([MARGIN.left, width - MARGIN.right]);
  const y = scaleLinear()
    .domain([0, Math.max(2, ...history.map((sample) => measure(sample) ?? 0))])
    .range([floor, MARGIN.top])
    .nice(2);
  const xOf = (sample: Sample): number => x(sample.time);
  const yOf = (sample: Sample): number => y(measure(sample) ?? 0);
  const isKnown = (sample: Sample): boolean => measure(sample) !== null;

  const known = history.filter(isKnown);
  const marked =
    known.find((sample) => xOf(sample) >= (pointerX ?? Infinity)) ?? history[history.length - 1];
  const value = marked ? measure(marked) : null;
  const reading = value === null ? "–" : format(value);

  return (
    <Card
      title={props.title}
      note={props.note}
      aside={<strong className="reading">{reading}</strong>}
    >
      <div
        className="chart"
        ref={frame}
        onPointerMove={(event) =>
          setPointerX(event.clientX - event.currentTarget.getBoundingClientRect().left)
        }
        onPointerLeave={() => setPointerX(undefined)}
      >
        {width > 0 && (
          <svg role="img" aria-label={`${props.title} over the last ${duration(span / 1000)}`}>
            {y.ticks(2).map((tick) => (
              <g key={tick} transform={`translate(0 ${y(tick)})`}>
                <line className="rule" x1={MARGIN.left} x2={width} />
                <text x={MARGIN.left - 8} dy="0.32em" textAnchor="end">
                  {format(tick)}
                </text>
              </g>
            ))}
            <text x={MARGIN.left} y={height - 3}>
              {duration(span / 1000)} ago
            </text>
            <text x={width} y={height - 3} textAnchor="end">
              now
            </text>
            <path
              className="area"
              d={area<Sample>().x(xOf).y0(floor).y1(yOf).defined(isKnown)(history) ?? ""}
            />
            <path
              className="line"
              d={line<Sample>().y(yOf).x(xOf).defined(isKnown)(history) ?? ""}
            />
            {marked && value !== null && (
              <circle className="mark" cx={xOf(marked)} cy={yOf(marked)} r={3.5} />
            )}
          </svg>
        )}
      </div>
    </Card>
  );
}
