/** Git's settings, and the syntax of its configuration files as git-config(1) gives it. */

export interface Setting {
  /** `section.name` or `section.Subsection.name`. Only the subsection keeps its case. */
  key: string;
  value: string;
}

export function normalKey(key: string): string {
  return key.replace(/^[^.]*|[^.]*$/g, (part) => part.toLowerCase());
}

export function isTrue(value: string | undefined): boolean {
  return value !== undefined && !/^(false|no|off|0|)$/i.test(value);
}

/** A comment, a section's header, or a name with its value as written. */
const TOKEN =
  /[#;].*|\[([\w.-]+)(?:\s+"((?:\\.|[^"\\\n])*)")?\]|([a-z][\w-]*)[ \t]*(?:=((?:"(?:\\[\s\S]|[^"\\\n])*"|\\[\s\S]|[^"\\#;\n])*))?/gi;
const ESCAPES: Record<string, string> = { n: "\n", t: "\t", b: "\b", "\n": "" };

export function parseSettings(text: string): Setting[] {
  const settings: Setting[] = [];
  let section = "";
  for (const [, header, subsection, name, written] of text.replaceAll("\r\n", "\n").matchAll(TOKEN)) {
    if (header) section = header.toLowerCase() + (subsection === undefined ? "" : `.${unquote(subsection, {})}`);
    if (!name) continue;
    const value = written === undefined ? "true" : unquote(written.trim(), ESCAPES);
    settings.push({ key: `${section}.${name.toLowerCase()}`, value });
  }
  return settings;
}

function unquote(text: string, escapes: Record<string, string>): string {
  return text.replace(/\\([\s\S])|"/g, (_, escaped = "") => escapes[escaped] ?? escaped);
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
