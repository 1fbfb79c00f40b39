import { useContext } from "react";
import { DaemonContext, useGet, useStatus } from "../api/daemon";
import { Page, Rejection, Seq, Status } from "../api/types";
import { bytes, compact, counted, duration, percent, whole } from "../format";
import { Card, Figure, Heading, Meter } from "../parts/layout";
import { Text } from "../parts/names";
import { Listed, Notice } from "../parts/states";
import { TimeChart } from "../parts/TimeChart";
import { findProblems } from "./health";
import { EmptyGraph } from "./screens";

const SURFACES_SHOWN = 6;
const TABLES_SHOWN = 12;

function HitRate({ blend }: Pick<Status, "blend">): JSX.Element {
  const rates: [string, number][] = [
    ["cairn’s suggestions", blend?.future_hit_rate ?? 0],
    ["Friends of friends", blend?.future_friends_of_friends_hit_rate ?? 0],
    ["Trending", blend?.future_trending_hit_rate ?? 0],
  ];
  const most = Math.max(...rates.map(([, rate]) => rate));
  return (
    <Card title="Hit rate" note="New follows that were in the top 10 beforehand">
      {typeof blend?.future_hit_rate === "number" ? (
        <>
          <ul className="meters relative">
            {rates.map(([label, rate], index) => (
              <Meter
                key={label}
                label={label}
                note={index ? "baseline" : undefined}
                value={percent(rate)}
                share={rate / most}
                isMuted={index > 0}
              />
            ))}
          </ul>
          <footer>Measured on {counted(blend.future_cases ?? 0, "recent follow")}</footer>
        </>
      ) : (
        <Notice title="Not measured yet">
          <p>It takes follows that arrive live, or a back-fill in order of time.</p>
        </Notice>
      )}
    </Card>
  );
}

function Acceptance({ feedback }: Pick<Status, "feedback">): JSX.Element {
  const all = (feedback?.surfaces ?? []).filter(({ shown }) => shown > 0);
  const surfaces = all.sort((a, b) => b.shown - a.shown).slice(0, SURFACES_SHOWN);
  const most = Math.max(...surfaces.map(({ shown, accepted }) => accepted / shown));
  return (
    <Card title="Acceptance" note="Suggestions followed within a week, by surface">
      {feedback?.shown ? (
        <>
          <ul className="meters relative">
            {surfaces.map(({ surface, shown, accepted }) => (
              <Meter
                key={surface}
                label={surface ? <Text>{surface}</Text> : <i>unnamed</i>}
                note={`${compact(accepted)} of ${compact(shown)}`}
                value={percent(accepted / shown)}
                share={accepted / shown / most}
              />
            ))}
          </ul>
          <footer>
            {percent(feedback.accepted / feedback.shown)} of {whole(feedback.shown)} shown in all
            {all.length > surfaces.length && `, on ${all.length} surfaces`}
          </footer>
        </>
      ) : (
        <Notice title="No impressions yet">
          <p>
            Send a <code>shown</code> event whenever your product displays suggestions.
          </p>
        </Notice>
      )}
    </Card>
  );
}

function Freshness({ status }: { status: Status }): JSX.Element {
  const results: [label: string, job: string, seq: Seq | undefined][] = [
    ["PageRank", "rank", status.rank.seq],
    ["Trust", "trust", status.trust?.seq],
    ["Trending", "trending", status.trust?.seq],
    ["Landmarks", "landmarks", status.recommend.seq],
    ["Suggestion model", "blend", status.blend?.seq],
    ["Communities", "communities", status.communities.seq],
  ];
  return (
    <Card title="Freshness" note="How far each result trails the events">
      <ul className="rows">
        {results.map(([label, name, seq]) => {
          const job = status.jobs[name];
          let [tone, state] = ["good", "Current"];
          if (job?.error) [tone, state] = ["bad", "Failing"];
          else if (typeof seq !== "number") [tone, state] = ["idle", "Not computed yet"];
          else if (job?.stale_seconds)
            [tone, state] = ["busy", `${duration(Math.max(job.stale_seconds, 0.1))} behind`];
          return (
            <li key={name}>
              {label}
              <span className={`state ${tone}`}>{state}</span>
            </li>
          );
        })}
      </ul>
    </Card>
  );
}

/** Shows a mapping that matches nothing, which no error would. */
function Feeds({ feeds }: Pick<Status, "feeds">): JSX.Element | null {
  const kinds: [Record<string, number> | undefined, string, string, string][] = [
    [feeds.gaps, "warning", "gap", " in the stream"],
    [feeds.rows, "good", "change", ""],
    [feeds.unmapped_rows, "idle", "change", " ignored: no section"],
  ];
  const rows = kinds.flatMap(([counts, tone, noun, fate]) =>
    Object.entries(counts ?? {})
      .sort(([, a], [, b]) => b - a)
      .slice(0, TABLES_SHOWN)
      .map(([name, count]) => (
        <li key={tone + name}>
          <Text>{name}</Text>
          <span className={`state ${tone}`}>{counted(count, noun) + fate}</span>
        </li>
      )),
  );
  if (rows.length === 0) return null;
  return (
    <Card title="Feeds" note="Changes received from the busiest tables, and notices of gaps">
      <ul className="rows">{rows}</ul>
    </Card>
  );
}

function Rejections({ total }: { total: number }): JSX.Element {
  const remote = useGet<Page<Rejection>>("v1/rejected?k=8", total);
  return (
    <Card title="Rejected events" note="The latest. They are skipped, and the stream goes on.">
      <Listed
        remote={remote}
        rows={2}
        empty={
          total
            ? ["None since the daemon started", "Earlier ones are counted, but not kept."]
            : ["None", "Every event so far was valid."]
        }
      >
        {({ items }) => (
          <ul className="rejections">
            {items.map(({ time_ms, origin, reason, excerpt }, index) => (
              <li key={index}>
                <strong>
                  <Text>{reason}</Text>
                </strong>
                <span className="note">
                  <Text>{origin}</Text> · {new Date(time_ms).toLocaleString()}
                </span>
                <code>
                  <Text>{excerpt}</Text>
                </code>
              </li>
            ))}
          </ul>
        )}
      </Listed>
    </Card>
  );
}

export function OverviewView(): JSX.Element {
  const status = useStatus();
  const { history } = useContext(DaemonContext);
  const { accounts, follows, events, kafka, store } = status;
  const problems = findProblems(status).map(({ tone, title, cause, remedy }) => (
    <section key={title} className={`problem ${tone}`} aria-label={title}>
      <h2>{title}</h2>
      <code>
        <Text>{cause}</Text>
      </code>
      <p>{remedy}</p>
    </section>
  ));
  if (accounts === 0) {
    return (
      <>
        {problems}
        <EmptyGraph />
        <Feeds feeds={status.feeds} />
        {events.rejected > 0 && <Rejections total={events.rejected} />}
      </>
    );
  }

  const source =
    kafka.state === "off" ? "Events arrive over HTTP" : `Kafka: ${kafka.state.replace("_", " ")}`;
  return (
    <>
      <Heading title="Overview" note={`${source} · cairnd ${status.version}`} />
      {problems}
      <dl className="figures">
        <Figure label="Accounts" value={whole(accounts)} note="active" />
        <Figure
          label="Follows"
          value={whole(follows)}
          note={`${compact(follows / accounts)} an account`}
        />
        <Figure
          label="Events applied"
          value={whole(events.applied)}
          note={`${whole(events.ignored)} without effect`}
        />
        <Figure
          label="Rejected"
          value={whole(events.rejected)}
          note={`of ${compact(status.seq)} received`}
        />
        <Figure label="Store" value={bytes(store.disk_bytes)} note="on disk" />
      </dl>
      <div className="columns two">
        <TimeChart
          title="Ingest"
          note="Events a second, since this page was opened"
          history={history}
          measure={(sample) => sample.eventsPerSecond}
          format={compact}
        />
        {kafka.state === "off" ? (
          <TimeChart
            title="Lag"
            note="How far the stalest result trails the events"
            history={history}
            measure={(sample) => sample.staleSeconds}
            format={duration}
          />
        ) : (
          <TimeChart
            title="Lag"
            note="Messages waiting in Kafka"
            history={history}
            measure={(sample) => sample.kafkaLag}
            format={compact}
          />
        )}
      </div>
      <div className="columns three">
        <HitRate blend={status.blend} />
        <Acceptance feedback={status.feedback} />
        <Freshness status={status} />
      </div>
      <Feeds feeds={status.feeds} />
      <Rejections total={events.rejected} />
    </>
  );
}
