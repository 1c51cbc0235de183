/** The shell text of the hooks. Hook files may be shared or committed, so only the launcher knows this machine's paths. */

export const CLIENT_HOOKS = ["pre-commit", "pre-push"] as const;
export const SERVER_HOOKS = ["pre-receive"] as const;
export type HookName = (typeof CLIENT_HOOKS | typeof SERVER_HOOKS)[number];

/** In the repository's git folder. */
export const LAUNCHER = "codifica-hook";
/** The ending of a hook that isn't a shell script, and had to make room for one. */
export const SET_ASIDE = ".before-codifica";

const START = "# codifica:start";
const END = "# codifica:end";
const BLOCK = new RegExp(`^${START}[^]*?^${END}\\r?\\n`, "m");
const FIND_LAUNCHER = `codifica_hook="$(git rev-parse --git-common-dir)/${LAUNCHER}"`;
const SHEBANG = "#!/bin/sh\n";

function quoted(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

/** A clone that has lost the program can still commit. A server that has must not let everything in. */
export function launcherText([node, script]: readonly [string, string]): string {
  return `${SHEBANG}# Written by \`codifica hooks install\`. Runs codifica for the hooks and the merge driver.
script=${quoted(script)}
node=${quoted(node)}
[ -x "$node" ] || node=$(command -v node)
if [ -n "$node" ] && [ -f "$script" ]; then exec "$node" "$script" "$@"; fi
if command -v codifica >/dev/null; then exec codifica "$@"; fi
echo "codifica is no longer at $script. Run \\\`codifica hooks install\\\` again." >&2
case "$1 $3" in "hooks pre-commit" | "hooks pre-push") exit 0 ;; esac
exit 127
`;
}

/** The program's path, as a launcher has it. */
export function scriptIn(launcher: string): string | undefined {
  return /^script='(.*)'$/m.exec(launcher)?.[1]?.replaceAll("'\\''", "'");
}

/** Status 1 is a conflict. After any other failure git would keep "ours" with no markers, so its own merge takes over. */
export const DRIVER = [
  FIND_LAUNCHER,
  'if [ -f "$codifica_hook" ]; then sh "$codifica_hook" merge-driver -- %O %A %B %P; status=$?; [ $status -le 1 ] && exit $status; fi',
  "git merge-file -L ours -L base -L theirs %A %O %B",
].join("; ");

function blockFor(hook: HookName): string {
  const run = `sh "$codifica_hook" hooks run ${hook}`;
  const body =
    hook === "pre-commit"
      ? [`  ${run} || exit`]
      : [
          "  codifica_refs=$(cat)",
          `  printf '%s\\n' "$codifica_refs" | ${run}${hook === "pre-push" ? ' --remote="$1"' : ""} || exit`,
          "  # The rest of this hook reads the same lines.",
          '  if [ -n "$codifica_refs" ]; then exec <<CODIFICA_REFS',
          "$codifica_refs",
          "CODIFICA_REFS",
          "  fi",
        ];
  const head = `${START} (\`codifica hooks uninstall\` removes these lines)`;
  return `${[head, FIND_LAUNCHER, 'if [ -f "$codifica_hook" ]; then', ...body, "fi", END].join("\n")}\n`;
}

export function hasBlock(text: string | undefined): boolean {
  return BLOCK.test(text ?? "");
}

export function withoutBlock(text: string): string {
  return text.replace(BLOCK, "");
}

/** Git gives a script with no `#!` line to the shell. */
export function isShellScript(text: string): boolean {
  return text.startsWith("#!") ? /^#![^\n]*\b(ba|da|k|z|a)?sh\b[^\n]*\n/.test(text) : !text.includes("\0");
}

/** Our lines go first, since the script may end in `exec` or `exit`. */
export function withBlock(text: string, hook: HookName): string {
  const rest = withoutBlock(text);
  const at = rest.startsWith("#!") ? rest.indexOf("\n") + 1 : 0;
  return rest.slice(0, at) + blockFor(hook) + rest.slice(at);
}

/** What our lines go into where there is no shell script yet. */
export function hostScript(setAside: boolean): string {
  return setAside ? `${SHEBANG}if [ -x "$0${SET_ASIDE}" ]; then exec "$0${SET_ASIDE}" "$@"; fi\n` : SHEBANG;
}

/** A state glob as lines of `.gitattributes`, which knows no braces and takes a pattern with no slash at any depth. */
export function attributeLines(glob: string): string[] {
  const [, before, choices, after] = /^(.*)\{([^{}]*)\}(.*)$/.exec(glob) ?? [];
  if (choices !== undefined) return choices.split(",").flatMap((choice) => attributeLines(before + choice + after));
  return [`${/[\s"]/.test(glob) ? JSON.stringify(`/${glob}`) : `/${glob}`} merge=codifica`];
}

export function withAttributes(text: string, lines: readonly string[]): string {
  const rest = withoutBlock(text);
  return `${rest}${rest === "" || rest.endsWith("\n") ? "" : "\n"}${[START, ...lines, END].join("\n")}\n`;
}
