/** Fills `{{NAME}}` in a plan. It is done after parsing, so that a value stays text and can't add keys or tasks. */
import { fail } from "../model/errors.js";
import type { PlanItem } from "./planning.js";

const PLACEHOLDER = /\{\{ ?([A-Za-z_]\w*) ?\}\}/g;

export function filledIn(items: readonly PlanItem[], assignments: readonly string[]): PlanItem[] {
  const values = new Map<string, string>();
  for (const assignment of assignments) {
    const [, name, value = ""] = /^([A-Za-z_]\w*)=(.*)$/s.exec(assignment) ?? [];
    if (name === undefined)
      fail("usage", `--var takes NAME=VALUE, not ${JSON.stringify(assignment)}.`, "Write --var version=1.4.");
    if (values.has(name)) fail("usage", `--var gives ${name} twice.`, "Give one value.");
    values.set(name, value);
  }
  const unused = new Set(values.keys());
  const filled = items.map(({ place, ...item }) => {
    const replacement = (_: string, name: string): string => {
      unused.delete(name);
      return (
        values.get(name) ??
        fail("usage", `The plan has {{${name}}}, and no --var gives it.`, `Add --var ${name}=VALUE.`, place)
      );
    };
    const fill = (_: string, value: unknown): unknown =>
      typeof value === "string" ? value.replace(PLACEHOLDER, replacement) : value;
    return { ...JSON.parse(JSON.stringify(item), fill), place } as PlanItem;
  });
  for (const name of unused) fail("usage", `The plan has no {{${name}}}.`, "Check the name, or leave that --var out.");
  return filled;
}
