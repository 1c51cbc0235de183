import type { SubmitInput, Written } from "../api/index.js";
import { listOf } from "../model/eligibility.js";
import type { Valid } from "../operations/input.js";
import type { Command } from "./command.js";
import { readGiven } from "./given-source.js";

/** Reads `--handoff` into the summary, the note and the artifacts, before the command sees its input. */
export function withHandoff<Input extends Omit<SubmitInput, "pr">>(
  command: Command<Input, Written>,
): Command<Input, Written> {
  return {
    ...command,
    async run(context, input) {
      const { handoff: path, summary, note, artifact = [] } = input as Valid<SubmitInput>;
      if (path === undefined) return command.run(context, input);
      const { readHandoff, requireWhole } = await import("../importers/index.js");
      const [text, file] = readGiven(context, path);
      const handoff = readHandoff(text, context.root);
      requireWhole(handoff, file);
      if (handoff.outside.length > 0) {
        const message = `The handoff names ${listOf(handoff.outside)}, outside the ledger's folder.`;
        context.warn({ code: "import-guess", message, hint: "Only the note records such a file.", file });
      }
      return command.run(context, {
        ...input,
        summary: summary ?? handoff.summary,
        note: note?.trim() ? `${note}\n\n${handoff.note}` : handoff.note,
        artifact: [...artifact, ...handoff.paths.map((each) => `${each}:file`)],
      });
    },
  };
}
