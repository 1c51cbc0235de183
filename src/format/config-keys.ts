/** Finds the keys of `codifica.json` that have no effect. A setting that is ignored in silence is a guard that is off. */
import schema from "../../spec/config.schema.json";
import { agentName } from "../model/actor.js";
import { closestWord } from "../model/naming.js";
import { type DataPath, describePath } from "./schema-errors.js";
import { foldKey } from "./yaml/node.js";

interface SchemaNode {
  $ref?: string;
  properties?: Record<string, SchemaNode>;
  additionalProperties?: SchemaNode | boolean;
  items?: SchemaNode;
}

export interface IdleKey {
  path: DataPath;
  message: string;
  hint: string;
  /** Where it is in the text, if the path doesn't say. */
  offset?: number;
}

function resolved(node: SchemaNode): SchemaNode {
  const name = node.$ref?.split("/").at(-1);
  return name === undefined ? node : ((schema.definitions as Record<string, SchemaNode>)[name] ?? node);
}

/** Keys that are unknown where they stand. Outside `engine`, other programs may have keys of their own. */
export function unknownKeys(data: unknown, described = schema as SchemaNode, path: DataPath = []): IdleKey[] {
  if (typeof data !== "object" || data === null) return [];
  const { properties, additionalProperties: others, items } = resolved(described);
  if (Array.isArray(data)) return items ? data.flatMap((item, at) => unknownKeys(item, items, [...path, at])) : [];
  return Object.entries(data).flatMap(([key, value]) => {
    const inner = properties && Object.hasOwn(properties, key) ? properties[key] : others;
    if (typeof inner === "object") return unknownKeys(value, inner, [...path, key]);
    if (!properties || /^(\$|_|\/\/|#|x-)/.test(key)) return [];
    return explainUnknown([...path, key], value, Object.keys(properties));
  });
}

/** What a task calls a thing that the configuration calls otherwise. */
const OTHER_NAMES: Record<string, string> = { allowedpaths: "file_scope", scope: "file_scope", verify: "checks" };

function explainUnknown(path: DataPath, value: unknown, siblings: string[]): IdleKey[] {
  const key = String(path.at(-1));
  const name = key.split(".").at(-1) as string;
  const message = `The unknown key ${key} has no effect.`;
  const meant = closestWord(key, siblings);
  const homes = homesOf(OTHER_NAMES[foldKey(name)] ?? name);
  const isOurs = path[0] === "engine" || path.length > 2;
  if (meant && (homes.length === 0 || foldKey(meant) === foldKey(key)))
    return [{ path, message, hint: `Did you mean ${meant}?` }];
  // Words such as reason and labels are too common to be taken for settings of ours outside our own sections.
  if (isOurs ? homes.length > 0 : homes.some((home) => home.split(".").length <= 2) || isDistinctive(name, homes))
    return [misplaced(path, homes)];
  if (isOurs) return [{ path, message, hint: "Remove it. If it is a setting of a newer codifica, upgrade." }];
  return settingsWithin(value, path);
}

function isDistinctive(name: string, homes: string[]): boolean {
  return (
    homes.length > 0 && (homes.some((home) => /_[^.]*$/.test(home)) || ["engine", "exclude", "humans"].includes(name))
  );
}

/** Our settings inside a section that isn't ours, such as `settings`. */
function settingsWithin(section: unknown, path: DataPath): IdleKey[] {
  if (typeof section !== "object" || section === null) return [];
  return Object.entries(section).flatMap(([key, value]) => {
    const homes = homesOf(key);
    const isSetting = key !== "exclude" && isDistinctive(key, homes);
    return isSetting ? misplaced([...path, key], homes) : settingsWithin(value, [...path, key]);
  });
}

function misplaced(path: DataPath, homes: string[]): IdleKey {
  const places = homes.map((home) => (home.includes(".") ? home : `${home}, at the top level`)).join(" or ");
  const nesting = String(path.at(-1)).includes(".") ? " A dot stands for a section inside another." : "";
  const message = `${describePath(path)} has no effect there.`;
  return { path, message, hint: `The setting is ${places}.${nesting}` };
}

let homesByName: Map<string, string[]> | undefined;

/** The places where a setting of this name belongs, such as `engine.agents.NAME.can`. */
function homesOf(name: string): string[] {
  if (!homesByName) {
    const homes = new Map<string, string[]>();
    const visit = (node: SchemaNode, path: string[]): void => {
      const { properties = {}, additionalProperties: others } = resolved(node);
      if (typeof others === "object") visit(others, [...path, "NAME"]);
      for (const [key, inner] of Object.entries(properties)) {
        homes.set(foldKey(key), [...(homes.get(foldKey(key)) ?? []), [...path, key].join(".")]);
        visit(inner, [...path, key]);
      }
    };
    visit(schema as SchemaNode, []);
    homesByName = homes;
  }
  return homesByName.get(foldKey(name)) ?? [];
}

/** Keys that one object has twice, of which JSON keeps the last. The text is valid JSON. */
export function repeatedKeys(text: string): IdleKey[] {
  const found: IdleKey[] = [];
  const open: { seen: Set<string>; key: string | undefined }[] = [];
  for (const { 0: token, 1: name, index } of text.matchAll(/("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]/g)) {
    const object = open.at(-1);
    if (token === "{") open.push({ seen: new Set(), key: undefined });
    else if (token === "}") open.pop();
    else if (object && name !== undefined && token !== name) {
      object.key = JSON.parse(name) as string;
      const path = open.map(({ key }) => key ?? "");
      const isRole = path.length === 3 && path[0] === "engine" && path[1] === "agents";
      const identity = isRole ? agentName(object.key) : object.key;
      if (object.seen.has(identity) && !/^(\$|_|\/\/|#)/.test(identity)) {
        const message = `${describePath(path)} is written twice, and only one of the two counts.`;
        found.push({ path, offset: index, message, hint: "Join them into one." });
      }
      object.seen.add(identity);
    }
  }
  return found;
}
