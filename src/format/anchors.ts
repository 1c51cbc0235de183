/** YAML anchors that one task, or the keys above a list, define for the tasks below in the same file. */
import { CodificaError } from "../model/errors.js";
import { LIMITS } from "../model/limits.js";
import { findFences, isYaml } from "./fences.js";
import { preambleOf, type Span, splitItems } from "./items.js";
import type { StateFile } from "./state-file.js";
import { readYamlWithBareText } from "./yaml/bare-text.js";
import { type EmitOptions, emitFlow } from "./yaml/emit.js";
import type { AnchorScope } from "./yaml/full.js";
import { dataOf, type YamlNode } from "./yaml/node.js";

const MAY_DEFINE = /(?:^|[\s[{,])&\S/;

/** Each name's definitions, in the file's order. */
type Definitions = Map<string, { end: number; node: YamlNode }[]>;

const definitionsByFile = new WeakMap<StateFile, Definitions>();

/** The anchors that the text at this offset can use. The file is searched only once an alias asks for one. */
export function anchorsAt(file: StateFile, offset: number): AnchorScope {
  return { find: (name) => lastBefore(definitionsOf(file), name, offset) };
}

function lastBefore(definitions: Definitions, name: string, offset: number): YamlNode | undefined {
  return definitions.get(name)?.findLast(({ end }) => end <= offset)?.node;
}

function definitionsOf(file: StateFile): Definitions {
  const known = definitionsByFile.get(file);
  if (known) return known;
  const definitions: Definitions = new Map();
  for (const span of file.layout === "item" ? yamlSpans(file) : []) {
    const { text } = file.textOf(span);
    const above = { find: (name: string) => lastBefore(definitions, name, span.start) };
    for (const [name, node] of definedIn(text, above)) {
      if (!definitions.has(name)) definitions.set(name, []);
      definitions.get(name)?.push({ end: span.end, node });
    }
  }
  definitionsByFile.set(file, definitions);
  return definitions;
}

function yamlSpans({ chars, path }: StateFile): Span[] {
  const fences = findFences(chars, path).fences.filter(({ language }) => isYaml(language));
  return fences.flatMap((fence) => [preambleOf(chars, fence), ...splitItems(chars, fence)]);
}

/** The anchors that a text defines. One that can't be read defines none. */
export function definedIn(text: string, above: AnchorScope): Map<string, YamlNode> {
  const defined = new Map<string, YamlNode>();
  if (text.length > LIMITS.taskBytes || !MAY_DEFINE.test(text)) return defined;
  try {
    const node = readYamlWithBareText(text, { find: above.find, define: (name, value) => defined.set(name, value) });
    return node.kind === "fault" ? new Map() : defined;
  } catch (error) {
    if (error instanceof CodificaError) return new Map();
    throw error;
  }
}

/** A task's text, with the values written out in place of its aliases of outside anchors: all, or those named. */
export function withAliasesSpeltOut(
  text: string,
  scope: AnchorScope,
  { only, ...options }: EmitOptions & { only?: ReadonlySet<string> } = {},
): string {
  if (!text.includes("*")) return text;
  const aliases = new Map<number, { end: number; node: YamlNode }>();
  readYamlWithBareText(text, {
    find(name, start) {
      const node = scope.find(name, start);
      if (node && (!only || only.has(name))) aliases.set(start, { end: start + 1 + name.length, node });
      return node;
    },
  });
  let result = text;
  for (const [start, { end, node }] of [...aliases].sort(([a], [b]) => b - a)) {
    result = result.slice(0, start) + emitFlow(dataOf(node), options) + result.slice(end);
  }
  return result;
}
