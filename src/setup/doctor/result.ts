import type { Diagnosis } from "../../api/index.js";

export type CheckResult = Omit<Diagnosis, "name">;

export function ok(message: string): CheckResult {
  return { status: "ok", message, hint: null };
}

export function warning(message: string, hint: string): CheckResult {
  return { status: "warning", message, hint };
}
