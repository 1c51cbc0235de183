/** Colours code. The result is pieces of text with class names, never markup, so code stays text. */
import type { Element, Root } from "hast";
import { common, createLowlight } from "lowlight";

export interface CodePiece {
  text: string;
  /** highlight.js's class names. */
  kind: string;
}

/** A grammar's time can grow faster than its input, so dense code such as a bundle stays plain. */
const MOST_LINE_LENGTH = 500;

const lowlight = createLowlight(common);
lowlight.registerAlias({ xml: ["vue", "svelte"], json: ["jsonl"], makefile: ["gnumakefile"] });

/** By the file's extension, or by its name if it has none. */
export function languageOf(path: string): string | undefined {
  const ending = path.toLowerCase().split(/[./]/).at(-1) ?? "";
  return lowlight.registered(ending) ? ending : undefined;
}

/** The lines are read as one text, so that a comment or a string can span several. */
export function highlight(language: string | undefined, lines: readonly string[]): CodePiece[][] {
  if (!language || lines.some((line) => line.length > MOST_LINE_LENGTH))
    return lines.map((text) => [{ text, kind: "" }]);
  const coloured: CodePiece[][] = [[]];
  const walk = (parent: Root | Element, kind: string): void => {
    for (const node of parent.children) {
      if (node.type === "element") walk(node, [node.properties.className].flat().join(" "));
      if (node.type !== "text") continue;
      node.value.split("\n").forEach((text, index) => {
        if (index > 0) coloured.push([]);
        if (text) coloured.at(-1)?.push({ text, kind });
      });
    }
  };
  walk(lowlight.highlight(language, lines.join("\n")), "");
  return coloured;
}
