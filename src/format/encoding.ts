import { isUtf8 } from "node:buffer";

/** How a file's text is stored, so that it can be written back the same way. */
export interface Encoding {
  charset: "utf-8" | "utf-16le" | "utf-16be";
  /** Lines end in a bare carriage return. */
  bareReturns: boolean;
}

export interface Decoded {
  /** UTF-8, with any byte-order mark kept, and no bare-return line ends. */
  bytes: Buffer;
  encoding: Encoding;
}

export function decodeFile(raw: Buffer): Decoded {
  const charset = charsetOf(raw);
  let bytes = raw;
  if (charset !== "utf-8") {
    const little = charset === "utf-16le" ? raw : Buffer.from(raw).swap16();
    bytes = Buffer.from(little.toString("utf16le"));
  }
  const bareReturns = !bytes.includes(10) && bytes.includes(13);
  return { bytes: bareReturns ? replaceByte(bytes, 13, 10) : bytes, encoding: { charset, bareReturns } };
}

export function encodeFile({ bytes, encoding }: Decoded): Buffer {
  const lines = encoding.bareReturns ? replaceByte(bytes, 10, 13) : bytes;
  if (encoding.charset === "utf-8") return lines;
  const little = Buffer.from(lines.toString(), "utf16le");
  return encoding.charset === "utf-16le" ? little : little.swap16();
}

/** A whole file as text, without its byte-order mark. */
export function fileText(raw: Buffer): string {
  return decodeText(decodeFile(raw).bytes).text.replace(/^\uFEFF/, "");
}

/** Whether two files differ only in encoding and line ends, as a blob and its checkout may. */
export function sameText(a: Buffer, b: Buffer): boolean {
  return a.equals(b) || fileText(a).replaceAll("\r\n", "\n") === fileText(b).replaceAll("\r\n", "\n");
}

/** Windows-1252's characters for the bytes 0x80 to 0x9f; in all others it is Latin-1. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

export interface DecodedText {
  text: string;
  /** It isn't UTF-8, and is read as Windows-1252, which loses no byte. */
  legacy: boolean;
}

export function decodeText(bytes: Buffer, start = 0, end = bytes.length): DecodedText {
  const text = bytes.toString(undefined, start, end);
  if (!text.includes("\uFFFD") || isUtf8(bytes.subarray(start, end))) return { text, legacy: false };
  const latin = bytes.toString("latin1", start, end);
  return {
    text: latin.replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80)),
    legacy: true,
  };
}

export function encodeText(text: string, legacy: boolean): Buffer {
  if (!legacy) return Buffer.from(text);
  const latin = text.replace(/[\u0100-\uffff]/g, (char) => String.fromCharCode(0x80 + WINDOWS_1252.indexOf(char)));
  return Buffer.from(latin, "latin1");
}

function charsetOf(raw: Buffer): Encoding["charset"] {
  if (raw.length < 2 || raw.length % 2 === 1) return "utf-8";
  const little = (raw[0] === 0xff && raw[1] === 0xfe) || (raw[0] !== 0 && raw[1] === 0);
  const big = (raw[0] === 0xfe && raw[1] === 0xff) || (raw[0] === 0 && raw[1] !== 0);
  // A task in single bytes was appended to it, and must not pass for CJK prose.
  if ((!little && !big) || raw.includes("- id:")) return "utf-8";
  return little ? "utf-16le" : "utf-16be";
}

function replaceByte(bytes: Buffer, from: number, to: number): Buffer {
  return Buffer.from(bytes.map((byte) => (byte === from ? to : byte)));
}
