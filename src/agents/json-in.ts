const MOST_STARTS = 200;

function parsed(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" ? (value ?? undefined) : undefined;
  } catch {
    return undefined;
  }
}

/** The last JSON object or list in a model's message, which may have prose or a code fence around it. */
export function jsonIn(message: string): unknown {
  const ends = [...message.matchAll(/[}\]](?=[ \t`]*$)/gm)].map(({ index }) => index + 1).slice(-MOST_STARTS);
  // A value starts a line or follows a fence or a colon. An indented one is part of another.
  const starts = [...message.matchAll(/(?<=^|```\w* *|^[^\s"{[][^"{[\n]*[:.] )[{[]/gm)].slice(0, MOST_STARTS);
  for (const end of ends.reverse()) {
    for (const { index } of starts.filter((start) => start.index < end)) {
      const value = parsed(message.slice(index, end));
      if (value !== undefined) return value;
    }
  }
  return parsed(message);
}
