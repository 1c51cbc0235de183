/** Keeps users' text from acting on a terminal, or from reordering the text around it. The board's page uses it too. */

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what a terminal would obey
const CONTROL = /[\0-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

export function escapeControls(text: string): string {
  return text.replace(CONTROL, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Shows control characters as escapes, and keeps line breaks. */
export function inert(text: string): string {
  return escapeControls(text.replaceAll("\r\n", "\n"));
}
