/** Git's pkt-line framing, as gitprotocol-common(5) and gitprotocol-pack(5) give it. */

/** `null` is a flush. */
export function packets(lines: readonly (string | null)[]): Buffer {
  const framed = (line: string): string => (Buffer.byteLength(line) + 4).toString(16).padStart(4, "0") + line;
  return Buffer.from(lines.map((line) => (line === null ? "0000" : framed(line))).join(""));
}

export function unpack(bytes: Buffer): Buffer[] {
  const lines: Buffer[] = [];
  for (let at = 0; at < bytes.length; ) {
    const length = Number(`0x${bytes.toString("latin1", at, at + 4)}`);
    if (!(at + Math.max(length, 4) <= bytes.length)) throw new Error("its answer was cut short");
    if (length > 4) lines.push(bytes.subarray(at + 4, at + length));
    at += Math.max(length, 4);
  }
  return lines;
}

/** Parts a side-band answer into its data and what the server says to people. */
export function bands(bytes: Buffer): { data: Buffer; said: string } {
  const lines = unpack(bytes);
  const band = (...numbers: number[]): Buffer =>
    Buffer.concat(lines.filter((line) => numbers.includes(line[0] ?? 0)).map((line) => line.subarray(1)));
  const errors = lines.filter((line) => line.toString("latin1", 0, 4) === "ERR ").map((line) => line.subarray(4));
  return { data: band(1), said: [band(2, 3), ...errors].join("\n").trim() };
}
