/** A three-way merge of `codifica.json`, setting by setting. */
import { applyEdits, modify } from "jsonc-parser";
import { breakAt } from "../format/lines.js";
import { CONFIG_FILE } from "../model/config.js";
import { sameData } from "../model/task.js";
import type { Conflict } from "./files.js";
import type { Winner } from "./task.js";

type Settings = Record<string, unknown>;

function isSettings(value: unknown): value is Settings {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The texts are valid JSON. The result is the second's text, with the first's changes made in it. */
export function mergeConfig(
  texts: { base: string; first: string; second: string; published?: string },
  winner?: Winner,
): { text: string; conflicts: Conflict[] } {
  let text = texts.second;
  const conflicts: Conflict[] = [];
  const indent = /^[ \t]+/m.exec(text)?.[0] ?? "  ";
  const formattingOptions = { insertSpaces: indent[0] === " ", tabSize: indent.length, eol: breakAt(text) };
  let edited = false;
  const visit = (path: string[], values: unknown[]): void => {
    const [base, published, first, second] = values;
    if (sameData(first, second)) return;
    if (isSettings(first) && isSettings(second)) {
      for (const key of Object.keys({ ...first, ...second })) {
        visit(
          [...path, key],
          values.map((value) => (isSettings(value) && Object.hasOwn(value, key) ? value[key] : undefined)),
        );
      }
      return;
    }
    const unchanged = sameData(base, second) || sameData(published, second);
    if (!unchanged && (sameData(published, first) || winner === "second")) edited = true;
    else if (unchanged || winner) text = applyEdits(text, modify(text, path, first, { formattingOptions }));
    else conflicts.push({ file: CONFIG_FILE, field: path.join("."), first, second });
  };
  visit(
    [],
    [texts.base, texts.published ?? texts.base, texts.first, texts.second].map((each) => JSON.parse(each)),
  );
  // With no setting changed, the second's layout is an edit only if the first's is still the old one.
  const untouched = texts.first.replaceAll("\r", "") === texts.base.replaceAll("\r", "");
  return { text: edited || untouched ? text : texts.first, conflicts };
}
