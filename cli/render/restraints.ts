import type { Restraints } from "../../src/index.js";
import type { Presentation } from "./presentation.js";
import { oneLine } from "./text.js";
import { renderCommitted } from "./writes.js";

/** Says what was done, and what holds now. */
export function restraints(verb: string): Presentation<Restraints> {
  return {
    render(data, { out }) {
      const holding = [
        ...data.halted.map(({ agent, reason }) => `Halted, ${agent ?? "all agents"}: ${reason ?? ""}`),
        ...data.locks.map(({ glob, reason }) => `Locked, ${glob}: ${reason ?? ""}`),
      ];
      const shown = data.diff === undefined ? holding.map((line) => `  ${oneLine(line)}`) : [];
      return [renderCommitted(out.colors.green(verb), data, out), ...shown].join("\n");
    },
  };
}
