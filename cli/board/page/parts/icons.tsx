import type { JSX } from "preact";
import type { Priority, State } from "../../../../src/index.js";
import { wordFor } from "../words.js";

const RING = "M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5";

/** Strokes on a grid of 16. */
const ICONS = {
  logo: "M4 4v8M8 4v4M12 4v6.4",
  attention:
    "M2 9l1.7-5.3a1 1 0 0 1 1-.7h6.6a1 1 0 0 1 1 .7L14 9v3a1 1 0 0 1-1 1H3a1 1 0 0 1-1-1zh3.5l1 1.5h3l1-1.5H14",
  board: "M2.5 2.5h4v11h-4zM9.5 2.5h4v7h-4z",
  graph: "M1.75 6.25h3.5v3.5h-3.5zM10.75 2.25h3.5v3.5h-3.5zM10.75 10.25h3.5v3.5h-3.5zM5.25 8H8m2.75-4H8v8h2.75",
  charts: "M3 13.5v-4M8 13.5v-11M13 13.5v-7",
  plan: "M2.5 3.25h7M4.5 3.25v9.5h3M4.5 8h3M9.75 8h3.75M9.75 12.75h3.75",
  fleet: "M1.5 8h2.75l2-5 3.5 10 2-5h2.75",
  plus: "M8 3.5v9M3.5 8h9",
  minus: "M3.5 8h9",
  fit: "M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10",
  close: "M4 4l8 8M12 4l-8 8",
  check: "M3.25 8.5l3 3 6.5-7",
  down: "M4.5 6.5L8 10l3.5-3.5",
  arrow: "M3 8h10M9.5 4.5L13 8l-3.5 3.5",
  search: "M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9M10.5 10.5l3 3",
  theme: "M13.5 9.5A5.75 5.75 0 0 1 6.5 2.5a5.75 5.75 0 1 0 7 7",
  keys: "M1.75 4h12.5v8H1.75zM4.5 6.75h.01M8 6.75h.01M11.5 6.75h.01M5.5 9.5h5",
  alert: "M8 2.25l6.25 11H1.75zM8 6.75v2.5M8 11.25v.01",
  flag: "M3.5 14V2.5h9l-2 3.25 2 3.25h-9",
  clock: `${RING}M8 4.75V8l2.25 1.5`,
  ban: `${RING}M3.6 3.6l8.8 8.8`,
  pause: `${RING}M6.5 6v4M9.5 6v4`,
  message: "M2.5 3h11v8H7l-3 2.5V11H2.5z",
  eye: "M1.5 8S3.8 3.5 8 3.5 14.5 8 14.5 8 12.2 12.5 8 12.5 1.5 8 1.5 8M8 6.25a1.75 1.75 0 1 0 0 3.5 1.75 1.75 0 0 0 0-3.5",
  wait: "M4 2.25h8M4 13.75h8M5 2.25V5l6 6v2.75M11 2.25V5l-6 6v2.75",
  lock: "M3.5 7.25h9v6.25h-9zM5.5 7.25V5a2.5 2.5 0 0 1 5 0v2.25",
  edit: "M2.75 13.25l.6-3 7.5-7.5 2.4 2.4-7.5 7.5zM9.25 4.35l2.4 2.4",
  file: "M3.5 2h5.5l3.5 3.5V14h-9zM9 2v3.5h3.5",
  commit: "M8 5.5a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5M1.5 8h4M10.5 8h4",
  person: "M8 2.75a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5M3.25 13.25a4.75 3.5 0 0 1 9.5 0",
};

export type IconName = keyof typeof ICONS;

export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}

/** A ring that fills as the work goes on, so that states differ by more than their colour. */
const STATE_MARKS: Record<State, { fill?: string; cut?: string }> = {
  todo: {},
  in_progress: { fill: "M8 4.25a3.75 3.75 0 0 1 0 7.5z" },
  to_be_tested: { fill: "M8 8V4.25A3.75 3.75 0 1 1 4.25 8z" },
  done: { fill: RING, cut: "M5.25 8.25l1.9 1.9 3.6-4" },
  blocked: { fill: RING, cut: "M5.25 8h5.5" },
  rejected: { fill: RING, cut: "M5.75 5.75l4.5 4.5M10.25 5.75l-4.5 4.5" },
};

export function StateIcon({ state }: { state: State }): JSX.Element {
  const { fill, cut } = STATE_MARKS[state];
  return (
    <svg class={`icon state ${state}`} viewBox="0 0 16 16" role="img" aria-label={wordFor(state)}>
      <path d={RING} />
      {fill && <path class="fill" d={fill} />}
      {cut && <path class="cut" d={cut} />}
    </svg>
  );
}

const PRIORITY_MARKS: Record<Priority, string> = {
  critical: "M4 7.5l4-4 4 4M4 12l4-4 4 4",
  high: "M4 10l4-4 4 4",
  normal: "M4 6.25h8M4 9.75h8",
  low: "M4 6l4 4 4-4",
};

export function PriorityIcon({ priority }: { priority: Priority }): JSX.Element {
  return (
    <svg class={`icon priority ${priority}`} viewBox="0 0 16 16" role="img">
      <title>{`${wordFor(priority)} priority`}</title>
      <path d={PRIORITY_MARKS[priority]} />
    </svg>
  );
}
