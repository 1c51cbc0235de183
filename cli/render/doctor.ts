import type { Examined } from "../../src/index.js";
import type { Output } from "../terminal.js";
import { indent, plural } from "./text.js";

export function renderExamined({ passed, checks }: Examined, { colors }: Output): string {
  const paints = { ok: colors.green, warning: colors.yellow, error: colors.red };
  const margin = " ".repeat(24);
  const lines = checks.flatMap(({ name, status, message, hint }) => [
    `${paints[status](status.padEnd(9))}${name.padEnd(15)}${indent(message, margin).trimStart()}`,
    ...(hint ? [`${margin}${colors.cyan("hint")}: ${indent(hint, margin).trimStart()}`] : []),
  ]);
  const count = (wanted: string): string => plural(checks.filter(({ status }) => status === wanted).length, wanted);
  return [
    ...lines,
    "",
    `${passed ? colors.green("Passed") : colors.red("Failed")}: ${count("error")}, ${count("warning")}.`,
  ].join("\n");
}
