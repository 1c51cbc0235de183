const WORD_OR_SEPARATOR = /'[^']*'|"(?:\\.|[^"\\])*"|\\.|[<>]&|&&|\|\||[;|&\n]|./gs;
const SEPARATOR = /^(&&|\|\||[;|&\n])$/;

/** Splits lines such as `npm ci && npm test`, since the agent programs ask permission for each part. */
export function simpleCommands(lines: readonly string[]): string[] {
  const commands = lines.flatMap((line) =>
    (line.match(WORD_OR_SEPARATOR) ?? [])
      .map((piece) => (SEPARATOR.test(piece) ? "\0" : piece))
      .join("")
      .split("\0"),
  );
  return [...new Set(commands.map((command) => command.trim()).filter(Boolean))];
}
