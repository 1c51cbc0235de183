/** Reading what a program prints. */
import { closeSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { stripVTControlCharacters } from "node:util";

type Stream = "stdout" | "stderr";

/** A longer line is passed on in pieces, so that a program without line breaks can't fill the memory. */
const LONGEST_LINE = 16 * 1024 * 1024;

export function sizeOf(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}

/** The end of a file as plain text: at most `most` bytes, and nothing from before the offset `from`. */
export function tailOf(path: string, most: number, from = 0): string {
  let fd: number | undefined;
  try {
    fd = openSync(path, "r");
    const { size } = fstatSync(fd);
    const start = Math.max(from, size - most);
    const bytes = Buffer.alloc(Math.max(size - start, 0));
    return stripVTControlCharacters(bytes.toString("utf8", 0, readSync(fd, bytes, 0, bytes.length, start))).trimEnd();
  } catch {
    return "";
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export interface OutputListener {
  (text: string, stream: Stream): void;
  /** Passes on a last line that has no line break. Call it once the program has ended. */
  end(): void;
}

/** An `output` for an executor, which calls `onLine` for each whole line of either stream. */
export function lineReader(onLine: (line: string, stream: Stream) => void): OutputListener {
  const partial = { stdout: "", stderr: "" };
  const flush = (stream: Stream): void => {
    const line = partial[stream];
    partial[stream] = "";
    onLine(line.endsWith("\r") ? line.slice(0, -1) : line, stream);
  };
  const read = (text: string, stream: Stream): void => {
    for (const [index, piece] of text.split("\n").entries()) {
      if (index > 0 || partial[stream].length > LONGEST_LINE) flush(stream);
      partial[stream] += piece;
    }
  };
  const end = (): void => {
    for (const stream of ["stdout", "stderr"] as const) if (partial[stream]) flush(stream);
  };
  return Object.assign(read, { end });
}
