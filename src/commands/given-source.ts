/** The files that a caller names for an import, a plan or a handoff. */
import { readdirSync, statSync } from "node:fs";
import { basename, resolve } from "node:path";
import { decodeFile, decodeText } from "../format/encoding.js";
import { lineAt } from "../format/lines.js";
import type { Source } from "../importers/foreign.js";
import type { Context } from "../ledger/context.js";
import { fail } from "../model/errors.js";
import { readGivenFile } from "./attachments.js";

const STDIN = "(stdin)";

/** `-` is standard input, where the caller is a process that has one. */
export function givenSource(context: Context, given: string, report: Source["report"]): Source {
  const piped = given === "-" ? context.options.stdin?.() : undefined;
  const statOf = (path: string): ReturnType<typeof statSync> => {
    try {
      return statSync(resolve(context.cwd, path), { throwIfNoEntry: false });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ENOTDIR") return undefined;
      throw error;
    }
  };
  if (!piped && !statOf(given)) {
    fail("usage", `There is no file or folder ${given}.`, "Give its path from the current folder.");
  }
  const { compare } = new Intl.Collator("en", { numeric: true });
  return {
    path: piped ? STDIN : given,
    list: (path) => (statOf(path)?.isDirectory() ? readdirSync(resolve(context.cwd, path)).sort(compare) : undefined),
    isFile: (path) => statOf(path)?.isFile() === true,
    nameOf: (path) => (piped ? "stdin" : basename(resolve(context.cwd, path))),
    read(file) {
      const { text, legacy } = decodeText(decodeFile(piped ?? readGivenFile(context, file)).bytes);
      if (text.includes("\0")) {
        fail("syntax", "This is not a text file.", "Save it as UTF-8 text; a spreadsheet, as CSV.", { file });
      }
      refuseConflict(text, file);
      if (legacy) {
        const hint = "If its letters come out wrong, save it as UTF-8.";
        report({ message: "This file is not UTF-8, and is read as Windows-1252.", hint }, { file });
      }
      return text.replace(/^\uFEFF+/, "").replace(/\r+\n?/g, "\n");
    },
    report,
    progress: (done, total) => context.progress({ label: "Reading", done, total }),
  };
}

/** Both sides of a conflict would pass for tasks. Markers inside a fence are only quoted. */
function refuseConflict(text: string, file: string): void {
  let fenced = false;
  for (const { 0: mark, index } of /^>{7} /m.test(text) ? text.matchAll(/^(<{7} | *```| *~~~)/gm) : []) {
    if (!mark.startsWith("<")) fenced = !fenced;
    else if (!fenced) {
      const place = { file, line: lineAt(text, index) };
      fail("syntax", "This file has an unresolved merge conflict.", "Finish the merge first.", place);
    }
  }
}

/** The text of one file that the caller named. */
export function readGiven(context: Context, path: string): [text: string, file: string] {
  const source = givenSource(context, path, (doubt, place) => context.warn({ code: "spelling", ...doubt, ...place }));
  return [source.read(source.path), source.path];
}
