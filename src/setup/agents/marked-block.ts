/** Adds our part to a user's settings or instructions, and takes it out again. The rest of the file stays as it is. */
import { breakAt, withBreaks } from "../../format/lines.js";

/** Both functions take and give a file's text, which is empty where there is no file. */
export interface TextEdit {
  add(text: string): string;
  remove(text: string): string;
}

/** Thrown for a file that can't be edited safely. The message follows the file's name in a sentence. */
export class UneditableFile extends Error {}

export const MARKDOWN_MARKS = ["<!-- codifica:start -->", "<!-- codifica:end -->"] as const;

/** Lines between two marks, at the file's end unless they are in it already. */
export function markedBlock([start, end]: readonly [string, string], body: string): TextEdit {
  const around = (text: string): [string, string] | undefined => {
    if (text.includes("\0")) throw new UneditableFile("is not UTF-8 text");
    const from = text.indexOf(start);
    if (from < 0) return undefined;
    const to = text.indexOf(end, from);
    if (to < 0) throw new UneditableFile(`has the line ${start}, but not the line ${end} after it`);
    return [text.slice(0, from), text.slice(to + end.length).replace(/^\r?\n/, "")];
  };
  return {
    add(text) {
      const gap = text === "" ? "" : text.endsWith("\n") ? "\n" : "\n\n";
      const [before, after] = around(text) ?? [text + withBreaks(gap, breakAt(text)), ""];
      return before + withBreaks(`${start}\n${body.trim()}\n${end}\n`, breakAt(text)) + after;
    },
    remove(text) {
      const [before, after] = around(text) ?? [];
      return before === undefined ? text : before.replace(/(?<=\n)\r?\n$/, "") + after;
    },
  };
}
