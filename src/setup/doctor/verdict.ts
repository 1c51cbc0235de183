import type { Diagnosis } from "../../api/index.js";

export type Verdict = Omit<Diagnosis, "name">;

export function ok(message: string): Verdict {
  return { status: "ok", message, hint: null };
}

export function warning(message: string, hint: string): Verdict {
  return { status: "warning", message, hint };
}
