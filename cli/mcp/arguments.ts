/** Reads a tool's arguments as models and clients really send them, before they are validated like any command's. */
import type { Field } from "../../src/host.js";
import type { CliFields } from "../arguments.js";

const folded = (key: string): string => key.replace(/[-_]/g, "").toLowerCase();
const asText = (value: unknown): unknown => (typeof value === "number" ? String(value) : value);
const isBlank = (value: unknown): boolean => value == null || (typeof value === "string" && value.trim() === "");

/** Some clients send a list as its JSON text. */
function listOf(value: unknown): unknown[] {
  if (typeof value === "string" && /^\s*(\[.*\]|null)\s*$/s.test(value)) {
    try {
      return JSON.parse(value) ?? [];
    } catch {
      // It is one item that has brackets, such as a glob.
    }
  }
  return [value].flat();
}

/** `undefined` for a value that means nothing: models often fill in the fields that they mean to leave out. */
function meant({ type }: Field, value: unknown): unknown {
  if (isBlank(value)) return undefined;
  const word = typeof value === "string" ? value.trim().toLowerCase() : value;
  if (type === "names" || type === "texts") {
    const items = listOf(value).filter((item) => !isBlank(item));
    return items.length > 0 ? items.map(asText) : undefined;
  }
  if (Array.isArray(value) && value.length === 0) return undefined;
  if (type === "text") return asText(value);
  if (type === "prose") return value;
  if (word === "null" || (type === "amount" && Number(word) === 0 && word !== false)) return undefined;
  if (type !== "flag") return word;
  if (word === false || word === "false") return undefined;
  return word === "true" ? true : value;
}

/** Also takes `depends_on` for `dependsOn`, as the ledger spells it. An unknown key stays, so that it is refused. */
export function cleanArguments(fields: CliFields, given: Record<string, unknown>): Record<string, unknown> {
  const cleaned = Object.entries(given).map(([spelled, value]) => {
    const [key = spelled, field] = Object.entries(fields).find(([name]) => folded(name) === folded(spelled)) ?? [];
    return [key, field ? meant(field, value) : value];
  });
  return Object.fromEntries(cleaned.filter(([, value]) => value !== undefined));
}
