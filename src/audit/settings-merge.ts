/** Combines versions of `codifica.json`, setting by setting and list item by list item. */
import { readConfig } from "../format/read-config.js";
import type { Config } from "../model/config.js";
import { sameData } from "../model/task.js";
import { isUnreadable } from "./history.js";

/**
 * Makes the change from `from` to `to` in `current`. A setting that `current` has changed too keeps its value there.
 * Gives `undefined` if the result is not a valid configuration.
 */
export function applySettingsChange(current: Config, from: Config, to: Config): Config | undefined {
  if (from.text === to.text || current.text === to.text) return current;
  if (current.text === from.text) return to;
  const settings = applyChange(settingsOf(current), settingsOf(from), settingsOf(to));
  if (sameData(settings, settingsOf(current))) return current;
  try {
    return readConfig(Buffer.from(JSON.stringify(settings)));
  } catch (error) {
    if (isUnreadable(error)) return undefined;
    throw error;
  }
}

/** Whether two configurations say the same, whatever their layout and the order of their lists. */
export function sameSettings(a: Config, b: Config): boolean {
  const sorted = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map((item) => JSON.stringify(sorted(item))).sort();
    if (!isObject(value)) return value;
    return Object.keys(value)
      .sort()
      .map((key) => [key, sorted(value[key])]);
  };
  return a.text === b.text || sameData(sorted(settingsOf(a)), sorted(settingsOf(b)));
}

function settingsOf({ text }: Config): unknown {
  return JSON.parse(text);
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function applyChange(current: unknown, from: unknown, to: unknown): unknown {
  if (sameData(from, to)) return current;
  if (sameData(current, from)) return to;
  const all = [current, from, to];
  if (all.every((value) => value === undefined || Array.isArray(value))) {
    const [items = [], old = [], now = []] = all as (unknown[] | undefined)[];
    const has = (list: unknown[], item: unknown): boolean => list.some((other) => sameData(item, other));
    const kept = items.filter((item) => has(now, item) || !has(old, item));
    const merged = [...kept, ...now.filter((item) => !has(old, item) && !has(kept, item))];
    return merged.length === 0 && (current === undefined || to === undefined) ? undefined : merged;
  }
  if (!all.every((value) => value === undefined || isObject(value))) return current;
  const [own, old, now] = all.map((value) => new Map(Object.entries(value ?? {}))) as Map<string, unknown>[];
  const merged = [...new Set([...(own?.keys() ?? []), ...(now?.keys() ?? [])])]
    .map((key) => [key, applyChange(own?.get(key), old?.get(key), now?.get(key))])
    .filter(([, value]) => value !== undefined);
  return merged.length === 0 && (current === undefined || to === undefined) ? undefined : Object.fromEntries(merged);
}
