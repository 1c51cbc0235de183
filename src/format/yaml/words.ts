/** Keys and short values repeat in every task. Handing out one string for each spares making, hashing and keeping many. */
import type { LineReader } from "./line-reader.js";

const SLOTS = 1024;
/** V8 makes a longer slice point into its source, which the table would then keep alive. */
const LONGEST = 12;

const words: string[] = new Array(SLOTS).fill("");
const spellings = new Uint16Array(SLOTS * LONGEST);

/** The text between two offsets, of which the first is the smaller. */
export function sliceOf({ text, codes }: LineReader, start: number, end: number): string {
  const length = end - start;
  if (length > LONGEST) return text.slice(start, end);
  const slot = ((codes[start] as number) * 67 + (codes[end - 1] as number) * 13 + length * 151) & (SLOTS - 1);
  const word = words[slot] as string;
  if (word.length === length) {
    const known = spellings;
    let at = 0;
    while (at < length && known[slot * LONGEST + at] === codes[start + at]) at++;
    if (at === length) return word;
  }
  for (let at = 0; at < length; at++) spellings[slot * LONGEST + at] = codes[start + at] as number;
  words[slot] = text.slice(start, end);
  return words[slot];
}
