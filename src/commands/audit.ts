import type { Audited, AuditInput } from "../api/index.js";
import { READ_FIELDS } from "../operations/input.js";
import { STRICT } from "./check.js";
import type { Command } from "./command.js";

export const auditCommand: Command<AuditInput, Audited> = {
  summary: "Check every commit against the rules, as CI should",
  examples: ["audit", "audit origin/main..HEAD --format github"],
  offered: { group: "keep" },
  fields: {
    range: {
      type: "text",
      help: "commits, such as origin/main..HEAD; by default CI's own, else all",
      positional: true,
    },
    strict: STRICT,
    ...READ_FIELDS,
  },
  async run(context, input) {
    const [{ auditRange }, { auditCommits }] = await Promise.all([
      import("../audit/range.js"),
      import("../audit/audit.js"),
    ]);
    return auditCommits(context, await auditRange(context, input.range, input), input);
  },
};
