/** Git's settings, and the syntax of its configuration files as git-config(1) gives it. */

export interface Setting {
  /** `section.name` or `section.Subsection.name`. Only the subsection keeps its case. */
  key: string;
  value: string;
}

export function normalKey(key: string): string {
  const [first, last] = [key.indexOf("."), key.lastIndexOf(".")];
  return key.slice(0, first).toLowerCase() + key.slice(first, last) + key.slice(last).toLowerCase();
}

export function isTrue(value: string | undefined): boolean {
  return value !== undefined && !["false", "no", "off", "0", ""].includes(value.toLowerCase());
}

const ESCAPES: Record<string, string> = { n: "\n", t: "\t", b: "\b" };

/** Every read parses these files, and compiling a regular expression for that would cost more than the parsing. */
export function parseSettings(text: string): Setting[] {
  const settings: Setting[] = [];
  const lines = text.split("\n");
  let section = "";
  for (let at = 0; at < lines.length; at++) {
    let line = (lines[at] ?? "").trim();
    while (line.startsWith("[")) {
      const header = scan(line.slice(1), "]", {});
      const space = header.text.indexOf(" ");
      const name = header.text.slice(0, space < 0 ? undefined : space).toLowerCase();
      section = space < 0 ? name : `${name}.${header.text.slice(space).trimStart()}`;
      line = header.rest.trimStart();
    }
    if (line === "" || line.startsWith("#") || line.startsWith(";")) continue;
    const equals = line.indexOf("=");
    let written = equals < 0 ? "true" : line.slice(equals + 1);
    let value = scan(written.trimStart(), "#;", ESCAPES);
    while (value.continues && at + 1 < lines.length) {
      written = written.slice(0, -1) + (lines[++at] ?? "").trimEnd();
      value = scan(written.trimStart(), "#;", ESCAPES);
    }
    const name = (equals < 0 ? line : line.slice(0, equals)).trimEnd();
    settings.push({ key: `${section}.${name.toLowerCase()}`, value: value.text });
  }
  return settings;
}

/** Reads up to the first of `stops` that is outside quotes. `continues` says that the line ends in a backslash. */
function scan(
  line: string,
  stops: string,
  escapes: Record<string, string>,
): { text: string; rest: string; continues: boolean } {
  if (![...stops, '"', "\\"].some((special) => line.includes(special)))
    return { text: line, rest: "", continues: false };
  let [text, kept, quoted, at] = ["", 0, false, 0];
  for (; at < line.length; at++) {
    const char = line.charAt(at);
    if (!quoted && stops.includes(char)) break;
    if (char === '"') quoted = !quoted;
    else text += char === "\\" ? (escapes[line.charAt(++at)] ?? line.charAt(at)) : char;
    // Blanks at the end count only inside quotes.
    if (quoted || (char !== " " && char !== "\t")) kept = text.length;
  }
  return { text: text.slice(0, kept), rest: line.slice(at + 1), continues: at > line.length };
}

export class GitSettings {
  constructor(readonly all: readonly Setting[]) {}

  values(key: string): string[] {
    const wanted = normalKey(key);
    return this.all.filter((setting) => setting.key === wanted).map(({ value }) => value);
  }

  get(key: string): string | undefined {
    return this.values(key).at(-1);
  }

  isOn(key: string): boolean {
    return isTrue(this.get(key));
  }

  /** Each `section.SUBSECTION.name`, as its subsection and its value. */
  under(section: string, name: string): [string, string][] {
    return this.all
      .filter(({ key }) => key.startsWith(`${section}.`) && key.slice(section.length + 1).endsWith(`.${name}`))
      .map(({ key, value }) => [key.slice(section.length + 1, -name.length - 1), value]);
  }

  /** The remotes that have a URL. */
  remotes(): string[] {
    return [...new Set(this.under("remote", "url").map(([name]) => name))];
  }

  /** The remote from which a partial clone gets the objects that it left out. */
  promisor(): string | undefined {
    return this.get("extensions.partialClone") ?? this.under("remote", "promisor").find(([, on]) => isTrue(on))?.[0];
  }
}
