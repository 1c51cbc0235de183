/** The files that `init` writes. */
import spec from "../../codifica-spec.md?raw";
import type { InitInput } from "../api/index.js";
import type { Engine } from "../model/config.js";
import { MARKDOWN_MARKS, markedBlock } from "./agents/marked-block.js";

export const SPEC_TEXT: string = spec;
export const AGENTS_FILE = "AGENTS.md";

export const STATE_TEXT = `<!-- A Codifica ledger. codifica-spec.md has the rules; \`codifica sync\` publishes edits made by hand. -->

# Work

## Active

\`\`\`yaml
\`\`\`

## Done
`;

export const AGENTS_SECTION = `## Working from the task ledger

Tasks live in a Codifica ledger (\`codifica.json\` says where; the rules are in its spec file).
If you have the \`codifica\` MCP tools, use them: they are the commands below, under your name.
In a shell, set \`CODIFICA_ACTOR\` to your own name, or pass \`--as NAME\`. Any command takes \`--json\`.
If \`codifica run\` or \`codifica plan\` started you, do only what its prompt asks: it keeps the ledger for you.

1. \`codifica claim\` takes the next task that is ready and prints its brief. Start only if it says that you have it.
   Exit status 3 means that nothing is ready.
2. Do the work inside the brief's scope. Begin each commit's subject with the task's id: \`TASK-001: add the form\`.
3. \`codifica note ID "text"\` records progress. If you are stuck, add \`--request-block\` and leave the rest to a human.
4. \`codifica submit ID --summary "one line" --artifact PATH\` hands the work in.
5. Once it meets its acceptance criteria, \`codifica complete ID\`. If it doesn't, \`codifica rework ID --reason "why"\`.
   Where work lands by pull request, work on the brief's branch and stop after step 4: the merge completes the task.

\`codifica message ID "text" --to human\` asks a question, and \`codifica inbox\` shows the answers.
\`codifica add "title" --acceptance "criterion"\` records other work that you find.
Blocking, rejecting, reopening, reclaiming and approving are for humans, as is \`codifica.json\`.
So is reviewing, unless your role allows it.`;

/** `AGENTS.md` with our section at its end; `undefined` if it has one. */
export function withAgentsSection(existing: Buffer | undefined): Buffer | undefined {
  const text = existing?.toString("latin1") ?? "";
  if (text.includes(MARKDOWN_MARKS[0]) || text.includes("\0")) return undefined;
  return Buffer.from(markedBlock(MARKDOWN_MARKS, AGENTS_SECTION).add(text), "latin1");
}

const SECRETS = [".env", ".env.*", "*.pem", "*.key", "secrets/**"];

/** Plain settings, written out so that a person can read and change each one. */
export const PRESETS: Record<string, { rules: object; engine: Engine }> = {
  conservative: {
    rules: {
      mode: "strict",
      file_scope: { include: ["**"], exclude: [...SECRETS, ".github/**", ".gitlab-ci.yml"] },
      max_concurrent_tasks_per_agent: 1,
      stale_claim_hours: 4,
    },
    engine: { require_review: true, checkpoint_every: 3, agents: { "*": { claims_per_hour: 6 } } },
  },
  standard: {
    rules: {
      mode: "strict",
      file_scope: { include: ["**"], exclude: SECRETS },
      max_concurrent_tasks_per_agent: 4,
      stale_claim_hours: 24,
    },
    engine: { allow_release: true, checkpoint_every: 25 },
  },
  permissive: { rules: { mode: "strict", stale_claim_hours: 72 }, engine: { allow_release: true } },
};

export type StarterSettings = Pick<InitInput, "preset" | "land" | "forge">;

export function configText({ preset, land, forge }: StarterSettings, branch: string | undefined): string {
  const { rules = "strict", engine: limits } = (preset === undefined ? undefined : PRESETS[preset]) ?? {};
  const engine: Record<string, unknown> = { branch, ...limits };
  if (land) Object.assign(engine, { land, require_merge: true, complete_on_merge: true });
  if (forge) engine.forge = { kind: forge };
  const hasEngine = Object.values(engine).some((value) => value !== undefined);
  const config = {
    protocol: "codifica",
    version: "0.2",
    spec: "codifica-spec.md",
    state: "work.md",
    assets: "assets/",
    rules,
  };
  return `${JSON.stringify({ ...config, engine: hasEngine ? engine : undefined }, null, 2)}\n`;
}
