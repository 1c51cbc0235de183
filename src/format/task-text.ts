import { lineEnd, nextLine } from "./lines.js";
import { readYamlWithBareText } from "./yaml/bare-text.js";
import type { AnchorScope } from "./yaml/full.js";
import type { Mapping, SyntaxFault } from "./yaml/node.js";

/** `item`: an item of a fenced list. `file`: a whole file, with the fields as front matter. */
export type TaskLayout = "item" | "file";

export interface TaskText {
  kind: "task";
  map: Mapping;
  /** In a task file, what follows the front matter. */
  body?: { start: number; text: string };
}

export interface FrontMatter {
  /** Where the YAML starts and ends, and where the line after the closing `---` starts. */
  start: number;
  end: number;
  bodyStart: number;
}

/** Finds front matter as remark-frontmatter does; a property test holds the two equal. */
export function findFrontMatter(text: string): FrontMatter | undefined {
  const opening = /^(?:\uFEFF|\xEF\xBB\xBF)?---[ \t]*(?:\r\n?|\n)/.exec(text);
  if (!opening) return undefined;
  const closing = /[\r\n]---[ \t]*(?:\r\n?|\n|$)/g;
  closing.lastIndex = opening[0].length - 1;
  const found = closing.exec(text);
  return found ? { start: opening[0].length, end: found.index + 1, bodyStart: closing.lastIndex } : undefined;
}

/** What was meant as a task's front matter, but has blank lines above it or is never closed. */
export function findSpoiltMatter(text: string): Pick<FrontMatter, "start" | "end"> | undefined {
  const start = /^(?:\uFEFF|\xEF\xBB\xBF)?\s*-{3,}[ \t]*\r?\n/.exec(text)?.[0].length;
  if (start === undefined) return undefined;
  const length = text.slice(start).search(/^(---|```|~~~)/m);
  return { start, end: length < 0 ? text.length : start + length };
}

/** Parses one task's text. Offsets in the result are offsets in that text. */
export function parseTaskText(text: string, layout: TaskLayout, anchors?: AnchorScope): TaskText | SyntaxFault {
  const matter = layout === "file" ? findFrontMatter(text) : undefined;
  if (layout === "file" && !matter) {
    const message = "The front matter is not closed, or is not at the top of the file.";
    const hint = "Put a line of just --- on the file's first line, and another below the fields.";
    return { kind: "fault", offset: 0, message, hint };
  }
  // A comment of the same length stands in for the opening line, so that offsets stay true.
  const yaml = matter ? `${"#".repeat(matter.start - 1)}\n${text.slice(matter.start, matter.end)}` : text;
  const node = readYamlWithBareText(yaml, anchors);
  if (node.kind === "fault") return node;
  const map = matter ? node : node.kind === "list" && node.items.length === 1 ? node.items[0] : undefined;
  if (map?.kind !== "map") {
    const hint = 'Start each task on its own line, with "- id:".';
    return { kind: "fault", offset: 0, message: "This is not a task in a list of tasks.", hint };
  }
  if (!matter) return { kind: "task", map };
  const start = matter.bodyStart;
  const first = lineEnd(text, start) === start ? nextLine(text, start) : start;
  return { kind: "task", map, body: { start, text: text.slice(first).replaceAll("\r\n", "\n").replace(/\n$/, "") } };
}
