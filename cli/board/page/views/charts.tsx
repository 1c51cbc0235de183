/** The answers of `codifica report`, drawn. */

import type { JSX } from "preact";
import type { Figures, Report, ReportDay } from "../../../../src/index.js";
import { GROUPINGS, PERIODS } from "../../reports.js";
import { usePage } from "../context.js";
import { exported, useAnswer } from "../ledger.js";
import { Choice, Empty, Label, ProblemNote, type Tone, Who } from "../parts/pieces.js";
import { adjust } from "../route.js";
import { capital, count, dollars, duration, nameOf, number, timeUnit } from "../words.js";
import { Chart, type Series } from "./chart.js";
import { FILTER_NAMES, Filter, filterTitle } from "./filters.js";

export function Charts(): JSX.Element {
  const { overview, route } = usePage();
  const days = PERIODS.find((period) => String(period) === route.params.get("days")) ?? 30;
  const by = GROUPINGS.find((grouping) => grouping === route.params.get("by")) ?? "owner";
  // An exported copy holds the reports on all tasks only.
  const names = exported ? [] : FILTER_NAMES;
  const chosen = names
    .map((name) => [name, route.params.getAll(name)] as const)
    .filter(([, values]) => values.length > 0);
  const filters = chosen.length > 0 ? `/${JSON.stringify(Object.fromEntries(chosen))}` : "";
  const { data: report, error } = useAnswer("report", `${days}/${by}${filters}`, overview.revision);
  const scope = chosen.map(([name, values]) => `${filterTitle(name)}: ${values.map(nameOf).join(", ")}`).join(" · ");
  return (
    <main class="scroll" tabIndex={-1}>
      <div class="page stack">
        <div class="heading">
          <h1>How the work goes</h1>
          <Choice
            name="Group by"
            options={GROUPINGS}
            value={by}
            word={(name) => `By ${name}`}
            onChoose={(name) => adjust({ by: name })}
          />
          <Choice
            name="Period"
            options={PERIODS}
            value={days}
            word={(period) => (period ? `${period} days` : "All")}
            onChoose={(period) => adjust({ days: String(period) })}
          />
        </div>
        <div class="toolbar">
          {names.map((name) => (
            <Filter key={name} name={name} />
          ))}
          <p class="total">{report && `${rangeOf(report, days)} · ${scope || "All tasks"}`}</p>
        </div>
        {error && <ProblemNote problem={error} />}
        {report ? <Drawn report={report} /> : !error && <p class="quiet">Adding it up…</p>}
      </div>
    </main>
  );
}

function rangeOf({ period }: Report, days: number): string {
  if (!period) return "All time";
  const format = new Intl.DateTimeFormat("en", { dateStyle: "medium", timeZone: "UTC" });
  const dates = `${format.formatRange(new Date(period.from), new Date(period.to))}, in UTC days`;
  return days === 0 ? `All time: ${dates}` : dates;
}

function cameBack({ reworks, submissions }: Figures): string {
  return submissions > 0 ? `${Math.round((100 * reworks) / submissions)}%` : "–";
}

function Drawn({ report }: { report: Report }): JSX.Element {
  const { period, total, days } = report;
  if (days.length === 0 && total.done === 0 && total.submissions === 0 && total.cost_usd === 0) {
    return (
      <Empty icon="charts" title="Nothing to chart">
        No work is recorded in this period. Tasks with no dates count only under All.
      </Empty>
    );
  }
  const series = (name: string, tone: Tone, value: (day: ReportDay) => number | undefined): Series => ({
    name,
    tone,
    values: new Map(days.flatMap((day) => (value(day) === undefined ? [] : [[day.date, value(day) ?? 0]]))),
  });
  const { cycle_time: cycle, done, cost_usd: cost } = total;
  const undated = done - days.reduce((sum, day) => sum + day.done, 0);
  const tiles = [
    [
      "Finished",
      number(done),
      undated > 0
        ? `${number(undated)} with no date, in no chart`
        : `${number(Number(total.done_per_day.toFixed(1)))} a day`,
    ],
    [
      "Median cycle time",
      cycle ? duration(cycle.median_seconds) : "–",
      cycle && `9 in 10 within ${duration(cycle.p90_seconds)}`,
    ],
    ["Came back", cameBack(total), `${number(total.reworks)} of ${count(total.submissions, "hand-in")}`],
    ["Cost", dollars(cost), done > 0 && `${dollars(cost / done)} a finished task`],
  ] as const;
  return (
    <>
      <div class="tiles">
        {tiles.map(([name, figure, aside]) => (
          <section key={name} class="panel pad" aria-label={name}>
            <h2>{name}</h2>
            <p class="figure">{figure}</p>
            <small>{aside}</small>
          </section>
        ))}
      </div>
      {period && (
        <div class="charts">
          <Chart
            title="Throughput"
            kind="bars"
            period={period}
            format={number}
            series={[series("Finished", "blue", (day) => day.done), series("Came back", "amber", (day) => day.reworks)]}
          />
          <Chart
            title="Cycle time"
            kind="lines"
            period={period}
            format={duration}
            unit={(seconds) => timeUnit(seconds)[0]}
            series={[
              series("9 in 10", "gray", (day) => day.cycle_time?.p90_seconds),
              series("Median", "violet", (day) => day.cycle_time?.median_seconds),
            ]}
          />
          <Chart
            title="Cost"
            kind="bars"
            period={period}
            format={dollars}
            least={0.01}
            series={[series("Spent", "green", (day) => day.cost_usd)]}
          />
        </div>
      )}
      <Groups report={report} />
    </>
  );
}

function Groups({ report: { groups, group_by: by } }: { report: Report }): JSX.Element {
  const most = groups[0]?.done || 1;
  return (
    <div class="panel table">
      <table>
        <thead>
          <tr>
            {[capital(by), "Finished", "Median cycle time", "Came back", "Cost"].map((name) => (
              <th key={name}>{name}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {groups
            .filter(({ submissions, cost_usd }) => submissions > 0 || cost_usd > 0)
            .map((group) => (
              <tr key={group.name}>
                <td>
                  {by === "owner" ? (
                    <Who actor={group.name} />
                  ) : group.name === null ? (
                    "No label"
                  ) : (
                    <Label name={group.name} />
                  )}
                </td>
                <td>
                  <span class="share">
                    <b>{number(group.done)}</b>
                    <i class="wide-only" style={{ width: `${(80 * group.done) / most}%` }} />
                  </span>
                </td>
                <td>{group.cycle_time ? duration(group.cycle_time.median_seconds) : "–"}</td>
                <td>{cameBack(group)}</td>
                <td>{dollars(group.cost_usd)}</td>
              </tr>
            ))}
        </tbody>
      </table>
    </div>
  );
}
