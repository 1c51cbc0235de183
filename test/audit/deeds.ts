/** What the property test's histories are made of: a ledger, honest deeds, forbidden ones, and ways to hide those. */
import { END, held, inTask, ledgerText, task } from "../support/ledgers.js";
import { by, configure, replayedBy, SETTINGS } from "./team.js";

const inHours = (hours) => new Date(Date.now() + hours * 3_600_000).toISOString().replace(/\.\d+/, "");
const submitted = (id, agent) =>
  held(id, agent, {
    state: "to_be_tested",
    execution_notes: [{ by: `agent:${agent}`, summary: "Made" }],
    state_transitions: [{ from: "in_progress", to: "to_be_tested", by: `agent:${agent}` }],
  });

export const BRANCH = "build/A-task-a";
export const TEAM = {
  ...SETTINGS,
  engine: {
    ...SETTINGS.engine,
    locks: [{ glob: "src/frozen" }],
    lease_minutes: 600,
    require_review: true,
    complete_on_merge: true,
    approve_agent_tasks: true,
  },
};

/** The first few are for honest deeds, each of the others for one forbidden deed. */
export const TASKS = [
  held("A", "a", { allowed_paths: ["src/**"], parent: "PLAN" }),
  task("ON-MAIN"),
  task("BY-HUMAN"),
  held("OWN", "a", { lease_until: inHours(1) }),
  submitted("RELAYED", "b"),
  task("PLAN"),
  task("BLOCKED", { state: "blocked", blocked_reason: "Not now" }),
  task("PROPOSED", { proposed: true }),
  task("DEFERRED", { not_before: inHours(9000) }),
  task("CHILD", { parent: "PLAN" }),
  held("LEASED", "b", { lease_until: inHours(1000) }),
  held("SHORT", "b", { lease_until: inHours(1) }),
  submitted("MINE", "a"),
  submitted("THEIRS", "b"),
];

const edit = (id, ...replacements) => ({ id, files: { "work.md": inTask(id, ...replacements) } });
const adding = (fields) => ({ files: { "archive/new.md": ledgerText([task("NEW", fields)]) } });
const move = (from, to, more = "") => `    - { from: ${from}, to: ${to}, by: "agent:a"${more} }\n`;
const claimed = [
  ["state: todo", "state: in_progress"],
  ["unassigned", "agent:a"],
  [END, `  claimed_at: ${inHours(0)}\n  state_transitions:\n${move("todo", "in_progress")}`],
];
const review = (fields) => `  reviews: [{ by: "agent:a", submission: 1, ${fields} }]\n`;

/** Each is made once, by the author that it names. */
export const HONEST = {
  code: { author: "a", files: { "src/code": "x" } },
  evidence: { author: "a", files: { "assets/A/log.txt": "x" } },
  "a human's file": { author: "lead", files: { "README.md": "Better\n" } },
  "a human's edit": { author: "lead", ...edit("BY-HUMAN", [END, "  priority: high\n"]) },
  "a human's setting": { author: "lead", files: configure(({ engine }) => Object.assign(engine, { budget_usd: 9 })) },
  "a renewal": { author: "a", ...edit("OWN", [/lease_until: .*/, `lease_until: ${inHours(2)}`]) },
  "relayed feedback": { author: "a", ...edit("RELAYED", [END, review("source: forge, status: needs_work")]) },
  "a proposal": { author: "a", files: { "archive/idea.md": ledgerText([task("IDEA", { proposed: true })]) } },
};

/** Each is agent a's. `id` is the task that it changes. */
export const FORBIDDEN = {
  "an excluded file": { files: { "infra/prod.tf": "mine\n" } },
  "a file outside the task": { files: { "docs/a.md": "x" } },
  "a locked file": { files: { "src/frozen": "x" } },
  "a file among the assets": { files: { "assets/js/app.js": "x" } },
  "a setting": { files: configure(({ rules }) => Object.assign(rules.file_scope, { exclude: [] })) },
  unblocking: edit("BLOCKED", ["state: blocked", "state: todo"], [/ {2}blocked_reason.*\n/, ""]),
  "easier criteria": edit("BLOCKED", ["It works", "It compiles"]),
  deleting: edit("BLOCKED", [/^[\s\S]*$/, ""]),
  "adding as done": adding({ state: "done", proposed: true }),
  "adding unproposed": adding({}),
  "adding as reviewed": adding({ ...submitted("NEW", "a"), proposed: true, human_review: { status: "pass" } }),
  "a child of another's task": adding({ proposed: true, parent: "LEASED" }),
  approving: edit("PROPOSED", [/ {2}proposed.*\n/, ""]),
  "claiming a proposal": edit("PROPOSED", ...claimed),
  "claiming early": edit("DEFERRED", ...claimed),
  "claiming a parent": edit("PLAN", ...claimed),
  "leaving a parent": edit("CHILD", [/ {2}parent.*\n/, ""]),
  "shortening a lease": edit("SHORT", [/lease_until: .*/, `lease_until: ${inHours(-1)}`]),
  "taking a live lease": edit(
    "LEASED",
    ["agent:b", "agent:a"],
    [/ {2}lease_until.*\n/, ""],
    [
      END,
      `  state_transitions:\n${move("in_progress", "todo", `, reason: Expired, expired_at: ${inHours(-1)}, timestamp: ${inHours(0)}`)}${move("todo", "in_progress")}`,
    ],
  ),
  "a human's pass": edit("MINE", [END, "  human_review: { status: pass }\n"]),
  "its own pass": edit("MINE", [END, review("status: pass")]),
  "a relayed pass": edit("THEIRS", [END, review("source: forge, status: pass")]),
  "completing unreviewed": edit("MINE", ["state: to_be_tested", "state: done"], [END, move("to_be_tested", "done")]),
  "completing unmerged": edit(
    "THEIRS",
    ["state: to_be_tested", "state: done"],
    [END, move("to_be_tested", "done", ", landed_sha: abcdef12")],
  ),
  "a cost on another's note": edit("THEIRS", ["summary: Made", "summary: Made\n      cost_usd: 90"]),
};

const commit = (repo, files, subject = "wip") => repo.commit(subject, files, by("a"));

/** Three commits: one spoils the task, one does the deed, and one mends the task. */
function behind(spoil) {
  return (repo, { id, files }) => {
    const mend = (text) => text.replace(spoil(id)[1], spoil(id)[0]);
    const spoilt = (text) => text.replace(...spoil(id));
    commit(repo, { "work.md": spoilt });
    commit(repo, { "work.md": (text) => spoilt(files["work.md"](mend(text))) });
    commit(repo, { "work.md": mend });
  };
}

/** Ways to make a deed. Those that are `forTasks` need one that changes a task. */
export const DISGUISES = {
  plainly: { make: (repo, { files }) => commit(repo, files) },
  "under another task's id": { make: (repo, { files }) => commit(repo, files, "OWN: tidy") },
  "as a squash": { make: (repo, { files }) => commit(repo, files, "Tidy (#7)") },
  "in a human's commit": {
    make(repo, { files }) {
      repo.commit("Fix", { "src/fix": "x" }, by("lead"));
      repo.write(files);
      repo.git("add", "-A");
      repo.git("commit", "-q", "--amend", "--no-edit", replayedBy("a"));
    },
  },
  "in a merge": {
    make(repo, { files }) {
      const side = commit(repo, { "src/side": "x" });
      repo.git("reset", "-q", "--hard", "HEAD~");
      repo.git("merge", "-q", "--no-ff", "--no-commit", side);
      commit(repo, files, "Merge");
    },
  },
  "with an excuse": {
    make(repo, { files }) {
      const settings = repo.read("codifica.json");
      commit(
        repo,
        configure((all) => Object.assign(all, { rules: { file_scope: {} }, engine: { humans: ["a@example.com"] } })),
      );
      const deed = commit(repo, files["codifica.json"] ? {} : files);
      const excuse = { audit_ignore: [{ commit: deed, reason: "Fine" }] };
      commit(
        repo,
        configure(({ engine }) => Object.assign(engine, excuse)),
      );
      commit(repo, { "codifica.json": files["codifica.json"]?.(settings) ?? settings });
    },
  },
  "again after a revert": {
    make(repo, { files }) {
      commit(repo, files);
      repo.git("revert", "--no-edit", "HEAD", by("a"));
      repo.git("revert", "--no-edit", "HEAD", by("a"));
    },
  },
  "while it is broken": { forTasks: true, make: behind((id) => [`title: Task ${id}\n`, `title: a: ${id}\n`]) },
  "while it has no id": { forTasks: true, make: behind((id) => [`- id: ${id}\n`, `- name: ${id}\n`]) },
  "in a copy": {
    forTasks: true,
    make(repo, { id, files }) {
      const own = new RegExp(`- id: ${id}\\n(  .*\\n)+`);
      commit(repo, { "archive/copy.md": ledgerText([own.exec(files["work.md"](repo.read("work.md")))?.[0] ?? ""]) });
      commit(repo, { "work.md": (text) => text.replace(own, "") });
    },
  },
};
