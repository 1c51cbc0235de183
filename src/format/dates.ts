import { isValid } from "date-fns/isValid";
import { parseISO } from "date-fns/parseISO";
import { fail } from "../model/errors.js";
import { DAY, HOUR, isoTime } from "../model/time.js";

export type DateReading = { time: string; wholeDay: boolean } | { fault: string };

/** A valid time in the form that we write. */
const CANONICAL =
  /^[1-9]\d{3}-(?!02-(?:29|3)|(?:0[469]|11)-31)(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\dZ$/;
const CLOCK = /(?:T|,? +(?:at )?)(\d{1,2})(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?([ap]m)? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$/i;
const MONTHS = "january february march april may june july august september october november december".split(" ");

export function isCanonicalTime(written: string): boolean {
  return CANONICAL.test(written);
}

/** Reads a date as people write it. One with no time zone is UTC, so that every machine reads the same. */
export function readDate(written: string): DateReading {
  if (isCanonicalTime(written)) return { time: written, wholeDay: false };
  const text = written.trim().replace(/[\u00a0\u202f]/g, " ");
  const unreadable = { fault: `${JSON.stringify(text.slice(0, 60))} is not a date` };
  if (text.length > 60) return unreadable;
  const clock = CLOCK.exec(text);
  const day = /^\d{8}T\d{6}Z$/.test(text) ? text : readDay(clock ? text.slice(0, clock.index) : text);
  if (day === "ambiguous") return { fault: `${text} is ambiguous: it could have the day or the month first` };
  if (!day) return unreadable;
  const date = parseISO(day.endsWith("Z") ? day : `${day}T${clock ? isoClock(clock) : "00:00Z"}`);
  if (!isValid(date) || date.getUTCFullYear() > 9999 || date.getUTCFullYear() < 1) return unreadable;
  return { time: isoTime(date.getTime()), wholeDay: !clock && !day.endsWith("Z") };
}

function isoClock([, hours = "", rest = "", half, zone = "Z"]: RegExpExecArray): string {
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === "pm" ? 12 : 0) : Number(hours);
  return `${String(hour).padStart(2, "0")}${rest}${/^[+-]/.test(zone) ? zone : "Z"}`;
}

function readDay(text: string): string | undefined {
  const parts = text
    .replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /i, "")
    .replace(/(\d)(st|nd|rd|th)\b/i, "$1")
    .split(/[\s,./-]+/);
  if (parts.length !== 3) return undefined;
  const [a = "", b = "", c = ""] = parts;
  const iso = (year: string, month: string, day: string): string | undefined => {
    const named = month.length >= 3 ? MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1 : 0;
    const date = `${year}-${String(named || month).padStart(2, "0")}-${day.padStart(2, "0")}`;
    return /^\d{4}-\d\d-\d\d$/.test(date) ? date : undefined;
  };
  if (/^\d{4}$/.test(a)) return iso(a, b, c);
  if (!/^\d+$/.test(a)) return iso(c, a, b);
  if (!/^\d+$/.test(b) || Number(a) > 12 || Number(a) === Number(b)) return iso(c, b, a);
  return Number(b) > 12 ? iso(c, a, b) : "ambiguous";
}

const UNITS: Record<string, number> = { m: HOUR / 60, h: HOUR, d: DAY, w: 7 * DAY };

/** Reads `7d` (that long before `now`) or a date. A whole day is taken from its start or to its end. */
export function readBound(text: string, now: number, end: "start" | "end"): string {
  const age = /^(\d{1,4})([mhdw])$/.exec(text);
  if (age) return isoTime(now - Number(age[1]) * (UNITS[age[2] ?? ""] ?? 0));
  const date = readDate(text);
  if ("fault" in date) fail("usage", `${date.fault}.`, "Give an age such as 12h, 7d or 2w, or a date as 2026-03-04.");
  return date.wholeDay && end === "end" ? isoTime(Date.parse(date.time) + DAY - 1000) : date.time;
}

/** Reads `3d` (that long after `now`) or a date. */
export function readFuture(text: string, now: number): string {
  const wait = /^(\d{1,4})([mhdw])$/.exec(text);
  if (wait) return isoTime(now + Number(wait[1]) * (UNITS[wait[2] ?? ""] ?? 0));
  const date = readDate(text);
  if ("fault" in date) fail("usage", `${date.fault}.`, "Give a wait such as 12h, 3d or 2w, or a date as 2026-03-04.");
  return date.time;
}
