/** Columns of values in a form that needs no decoding of the rows that nobody asks for. */

export function numbersPart(numbers: Int32Array): Buffer {
  return Buffer.from(numbers.buffer, numbers.byteOffset, numbers.byteLength);
}

export function numbersIn(part: Buffer): Int32Array {
  const aligned = part.byteOffset % 4 === 0 ? part : new Uint8Array(part);
  return new Int32Array(aligned.buffer, aligned.byteOffset, aligned.length >> 2);
}

/** Two parts: where each row ends, and all the texts as one. An end is negated, less one, where the row is `null`. */
export function textParts(values: readonly (string | null)[]): Buffer[] {
  const ends = new Int32Array(values.length);
  let length = 0;
  for (let row = 0; row < values.length; row++) {
    const value = values[row] as string | null;
    if (value !== null) length += value.length;
    ends[row] = value === null ? ~length : length;
  }
  const text = values.join("");
  // UTF-8 would change half of a surrogate pair, and is slower.
  const isWide = /[\u0100-\uffff]/.test(text);
  const [encoding, width] = isWide ? (["utf16le", 2] as const) : (["latin1", 1] as const);
  const bytes = Buffer.allocUnsafe(width * (text.length + 1));
  bytes.write(text, bytes.write(isWide ? "w" : "n", encoding), encoding);
  return [numbersPart(ends), bytes];
}

export class TextColumn {
  private readonly ends: Int32Array;
  private text: string | undefined;

  constructor(
    ends: Buffer,
    private readonly bytes: Buffer,
  ) {
    this.ends = numbersIn(ends);
  }

  at(row: number): string | null {
    const end = this.ends[row] as number;
    if (end < 0) return null;
    const before = row === 0 ? 0 : (this.ends[row - 1] as number);
    this.text ??= this.bytes.toString(this.bytes[0] === 119 ? "utf16le" : "latin1");
    return this.text.slice((before < 0 ? ~before : before) + 1, end + 1);
  }
}

function hashOf(text: string): number {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = (hash * 31 + text.charCodeAt(at)) & 0xffffff;
  // Ids count upwards, and would otherwise fill one run of slots.
  return Math.imul(hash, 0x9e3779b1) >>> 8;
}

/** A hash table of rows by their text. Each slot has a row plus one, and a text that is there twice finds its first. */
export function hashTable(values: readonly (string | null)[]): { slots: Int32Array; repeated: string[] } {
  const repeated: string[] = [];
  const slots = new Int32Array(2 ** Math.ceil(Math.log2(2 * values.length + 1)));
  const mask = slots.length - 1;
  for (let row = 0; row < values.length; row++) {
    const value = values[row] as string | null;
    if (value === null) continue;
    let slot = hashOf(value) & mask;
    while (slots[slot] !== 0 && values[(slots[slot] as number) - 1] !== value) slot = (slot + 1) & mask;
    if (slots[slot] === 0) slots[slot] = row + 1;
    else repeated.push(value);
  }
  return { slots, repeated };
}

export function findRow(slots: Int32Array, column: Pick<TextColumn, "at">, value: string): number | undefined {
  const mask = slots.length - 1;
  for (let slot = hashOf(value) & mask; slots[slot] !== 0; slot = (slot + 1) & mask) {
    const row = (slots[slot] as number) - 1;
    if (column.at(row) === value) return row;
  }
  return undefined;
}
