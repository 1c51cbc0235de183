import { lineAt } from "../../format/lines.js";
import { dataOf } from "../../format/yaml/node.js";
import { readYaml } from "../../format/yaml/read.js";
import type { Data } from "../../model/task.js";
import type { Source } from "../foreign.js";
import { isKeyed } from "./item.js";

/** Looks up a dotted name, whether the file nests it or writes it as one key. */
export type SettingLookup = (name: string) => Data | undefined;

/** A tool's own settings, from the first of these YAML or JSON files that exists. One that can't be read is reported. */
export function settingsIn(source: Source, files: readonly string[]): SettingLookup {
  const file = files.find((each) => source.isFile(each));
  const text = file === undefined ? "" : source.read(file);
  const node = readYaml(text.trimStart().startsWith("{") ? text.replaceAll("\t", " ") : text);
  if (node.kind === "fault") {
    const doubt = {
      message: `These settings can't be read, so the tool's defaults are used. ${node.message}`,
      hint: node.hint,
    };
    source.report(doubt, { file, line: lineAt(text, node.offset) });
  }
  const inside = (data: Data | undefined, key: string): Data | undefined =>
    isKeyed(data) && Object.hasOwn(data, key) ? data[key] : undefined;
  const all = node.kind === "fault" ? undefined : dataOf(node);
  return (name) => inside(all, name) ?? name.split(".").reduce(inside, all) ?? undefined;
}
