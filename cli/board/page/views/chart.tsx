/** One chart of values by day. It is laid out in percentages, so it fits any width with no measuring. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Tone } from "../parts/pieces.js";

const DAY = 86_400_000;

export interface Series {
  name: string;
  tone: Tone;
  /** By date; a day may have none. */
  values: Map<string, number>;
}

interface ChartProps {
  title: string;
  kind: "bars" | "lines";
  period: { from: string; to: string };
  series: Series[];
  format(value: number): string;
  /** The size of the unit in which values up to this one are written, so that the scale has round numbers. */
  unit?(highest: number): number;
  /** The least distance between two lines of the scale. */
  least?: number;
}

function scaleFor(highest: number, unit: number, least: number): number[] {
  const rough = Math.max(highest / unit / 4, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = unit * power * ([1, 2, 5].find((size) => size * power >= rough) ?? 10);
  return Array.from({ length: Math.max(1, Math.ceil(highest / step)) + 1 }, (_, index) => index * step);
}

export function Chart({ title, kind, period, series, format, unit, least = 1 }: ChartProps): JSX.Element {
  const [pointed, setPointed] = useState<number>();
  const start = Date.parse(period.from.slice(0, 10));
  const dayOf = (date: string): number => (Date.parse(date.slice(0, 10)) - start) / DAY;
  const days = Math.max(1, dayOf(period.to) + 1);
  const dateOf = (day: number): string => new Date(start + day * DAY).toISOString().slice(0, 10);
  const written = (day: number): string =>
    new Date(start + day * DAY).toLocaleDateString("en", {
      month: "short",
      day: "numeric",
      year: days > 365 ? "numeric" : undefined,
      timeZone: "UTC",
    });
  const points = series.map(({ values }) =>
    [...values].map(([date, value]) => ({ day: dayOf(date), value })).filter(({ day }) => day >= 0 && day < days),
  );
  const highest = Math.max(0, ...points.flat().map(({ value }) => value));
  const scale = scaleFor(highest, unit?.(highest) ?? 1, least);
  const heightOf = (value: number): number => (100 * value) / (scale.at(-1) ?? 1);
  const across = (day: number): number => (100 * (day + 0.5)) / days;
  const every = Math.ceil(days / 4);
  const dated = Array.from({ length: Math.ceil(days / every) }, (_, index) => days - 1 - index * every);
  const point = ({ clientX, currentTarget }: JSX.TargetedPointerEvent<HTMLElement>): void => {
    const { left, width } = currentTarget.getBoundingClientRect();
    setPointed(Math.max(0, Math.min(days - 1, Math.floor((days * (clientX - left)) / width))));
  };
  return (
    <figure class="panel pad chart" aria-label={title}>
      <figcaption>
        <h2>{title}</h2>
        {series.map(({ name, tone }) => (
          <span key={name} class={`key ${tone}`}>
            {name}
          </span>
        ))}
      </figcaption>
      <div class="plot" onPointerMove={point} onPointerLeave={() => setPointed(undefined)}>
        {scale.map((value) => (
          <div key={value} class="rule" style={{ bottom: `${heightOf(value)}%` }}>
            <span>{value === 0 ? 0 : highest > 0 && format(value)}</span>
          </div>
        ))}
        {dated.map((day) => (
          <span key={day} class="date" style={{ left: `${across(day)}%` }}>
            {written(day)}
          </span>
        ))}
        {pointed !== undefined && <div class="band" style={{ left: `${across(pointed)}%`, width: `${100 / days}%` }} />}
        {series.map(({ name, tone }, index) => {
          const own = points[index] ?? [];
          const line = own.map(({ day, value }) => `${across(day)},${100 - heightOf(value)}`).join(" ");
          const share = 72 / days / series.length;
          return (
            <div key={name} class={`marks ${tone}`}>
              {kind === "lines" && (
                <svg viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
                  <polyline points={line} />
                </svg>
              )}
              {own.map(({ day, value }) =>
                kind === "bars" ? (
                  <i
                    key={day}
                    class="bar"
                    style={{
                      left: `${across(day) + share * (index - series.length / 2)}%`,
                      width: `${share}%`,
                      height: `${heightOf(value)}%`,
                    }}
                  />
                ) : (
                  own.length <= 45 && (
                    <i key={day} class="dot" style={{ left: `${across(day)}%`, bottom: `${heightOf(value)}%` }} />
                  )
                ),
              )}
            </div>
          );
        })}
        {highest === 0 && <p class="quiet">Nothing is recorded in this period.</p>}
        {pointed !== undefined && (
          <div class={`tip ${pointed > days / 2 ? "left" : ""}`} style={{ left: `${across(pointed)}%` }}>
            <strong>{written(pointed)} (UTC)</strong>
            {series.map(({ name, tone, values }) => {
              const value = values.get(dateOf(pointed));
              return (
                <span key={name} class={`key ${tone}`}>
                  {name} <b>{value === undefined ? "–" : format(value)}</b>
                </span>
              );
            })}
          </div>
        )}
      </div>
    </figure>
  );
}
