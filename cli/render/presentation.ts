import type { Field } from "../../src/host.js";
import type { Output } from "../terminal.js";

export const GROUPS = {
  loop: "Do the work:",
  ask: "Ask about the work:",
  decide: "Decide, as a human:",
  team: "Run a team:",
  keep: "Set up and enforce:",
} as const;

export interface RenderContext {
  out: Output;
  /** The values of the presentation's own flags. */
  flags: Record<string, unknown>;
  /** Says something beside the output, on stderr. */
  remark(text: string): void;
  /** A ledger file's path from the repository's root. */
  locate(file: string): string;
}

export interface Presentation<Data> {
  /** Flags that only change how the answer is shown. */
  flags?: Record<string, Field>;
  render(data: Data, rendering: RenderContext): string;
}

export function formats(choices: readonly string[]): Record<string, Field> {
  return { format: { type: "text", help: "how to print it", choices } };
}
