/** Laying out users' text for a terminal, where it must stay text. */

import stringWidth from "string-width";
import type { State } from "../../src/index.js";
import type { Colors, Output } from "../terminal.js";
import { escapeControls, inert } from "./inert.js";

export { inert };

export function oneLine(text: string): string {
  return inert(text).replace(/[\n\t]+/g, " ");
}

export function indent(text: string, prefix: string): string {
  return inert(text)
    .trimEnd()
    .split("\n")
    .map((line) => (prefix + line).trimEnd())
    .join("\n");
}

/** JSON in which nothing could act on a terminal. */
export function json(value: unknown, spaces?: number): string {
  return escapeControls(JSON.stringify(value, null, spaces));
}

/**
 * Latin, Greek and Cyrillic letters, punctuation, currencies and arrows, which take one column each. The library that
 * knows all other characters takes longer to load than a whole warm read.
 */
const NARROW =
  /^[ -~\u00a0-\u00ac\u00ae-\u02ff\u038e-\u03a1\u03a3-\u0482\u1e00-\u1eff\u2010-\u2027\u2030-\u205e\u20a0-\u20bf\u2190-\u22ff└]*$/;

export function widthOf(text: string): number {
  return NARROW.test(text) ? text.length : stringWidth(text);
}

export function clip(text: string, width: number): string {
  if (text.length * 2 <= width) return text;
  // Measuring takes quadratic time, and no honest text has over sixteen code units to a column.
  const start = text.slice(0, width * 16);
  if (start === text && widthOf(text) <= width) return text;
  const chars = [...start];
  let [fits, over] = [0, Math.min(chars.length + 1, width)];
  while (over - fits > 1) {
    const middle = (fits + over) >> 1;
    if (widthOf(chars.slice(0, middle).join("")) < width) fits = middle;
    else over = middle;
  }
  return `${chars.slice(0, fits).join("")}…`;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function paintState(state: string, colors: Colors): (text: string) => string {
  const paints: Record<State, (text: string) => string> = {
    todo: String,
    in_progress: colors.cyan,
    to_be_tested: colors.magenta,
    done: colors.green,
    blocked: colors.red,
    rejected: colors.dim,
  };
  return paints[state as State] ?? String;
}

export interface Column<Item> {
  title: string;
  text(item: Item): string;
  paint?(item: Item): (text: string) => string;
  /** Longer text is cut. */
  most?: number;
  right?: true;
}

/** Aligned columns. Empty ones are left out, and the last is cut to the terminal's width. */
export function table<Item>(items: readonly Item[], all: readonly Column<Item>[], out: Output, lead = ""): string {
  const columns = all
    .map((column) => ({ ...column, cells: items.map((item) => clip(oneLine(column.text(item)), column.most ?? 400)) }))
    .filter(({ cells }) => cells.some(Boolean));
  let room = out.width - lead.length;
  const laid = columns.map((column, index) => {
    const last = index === columns.length - 1 && !column.right;
    const width = last
      ? Math.max(room, 20)
      : column.cells.reduce((most, cell) => Math.max(most, widthOf(cell)), column.title.length);
    room -= width + 2;
    const place = (text: string, paint: (text: string) => string = String): string => {
      const gap = last ? "" : " ".repeat(width - widthOf(text));
      return column.right ? gap + paint(text) : paint(last ? clip(text, width) : text) + gap;
    };
    return [
      place(column.title, out.colors.dim),
      ...column.cells.map((cell, row) => place(cell, column.paint?.(items[row] as Item))),
    ];
  });
  const lines = (laid[0] ?? []).map((_, row) => `${lead}${laid.map((cells) => cells[row]).join("  ")}`.trimEnd());
  return lines.slice(columns.some(({ title }) => title) ? 0 : 1).join("\n");
}

/** A time to the minute. */
export function shortTime(time: string | null | undefined): string {
  return time ? `${time.slice(0, 10)} ${time.slice(11, 16)}` : "";
}
