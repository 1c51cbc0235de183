/** The answers of `codifica report`, drawn. */
import type { JSX } from "preact";
import type { Figures, Report, ReportDay } from "../../../../src/index.js";
import { GROUPINGS, PERIODS } from "../../reports.js";
import { usePage } from "../context.js";
import { useAnswer } from "../ledger.js";
import { Choice, Empty, Label, ProblemNote, type Tone, Who } from "../parts/pieces.js";
import { adjust } from "../route.js";
import { capital, count, dollars, duration, number, timeUnit } from "../words.js";
import { Chart, type Series } from "./chart.js";

export function Charts(): JSX.Element {
  const { overview, route } = usePage();
  const days = PERIODS.find((period) => String(period) === route.params.get("days")) ?? 30;
  const by = GROUPINGS.find((grouping) => grouping === route.params.get("by")) ?? "owner";
  const { data: report, error } = useAnswer("report", `${days}/${by}`, overview.revision);
  return (
    <main class="scroll">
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
        {error && <ProblemNote problem={error} />}
        {report ? <Drawn report={report} /> : !error && <p class="quiet">Adding it up…</p>}
      </div>
    </main>
  );
}

function cameBack({ reworks, submissions }: Figures): string {
  return submissions > 0 ? `${Math.round((100 * reworks) / submissions)}%` : "–";
}

function Drawn({ report }: { report: Report }): JSX.Element {
  const { period, total, days } = report;
  if (!period || days.length === 0) {
    return (
      <Empty icon="charts" title="Nothing to chart">
        No work was handed in or finished in this period.
      </Empty>
    );
  }
  const series = (name: string, tone: Tone, value: (day: ReportDay) => number | undefined): Series => ({
    name,
    tone,
    values: new Map(days.flatMap((day) => (value(day) === undefined ? [] : [[day.date, value(day) ?? 0]]))),
  });
  const { cycle_time: cycle, done, cost_usd: cost } = total;
  const tiles = [
    ["Finished", number(done), `${number(Number(total.done_per_day.toFixed(1)))} a day`],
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
