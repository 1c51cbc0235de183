import fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { History } from "../../src/audit/history.js";
import { PublishedTips } from "../../src/audit/published.js";
import { StepReader } from "../../src/audit/steps.js";
import { Context } from "../../src/ledger/context.js";
import { END, inTask } from "../support/ledgers.js";
import { BRANCH, DISGUISES, FORBIDDEN, HONEST, TASKS, TEAM } from "./deeds.js";
import { by, configure, replayedBy, resetClock, teamRepo } from "./team.js";

const oneOf = (options) => fc.constantFrom(...Object.keys(options));

/** What happens to the branch before it is merged. A human rebases, since an agent would take over their commits. */
const RESHAPES = {
  nothing() {},
  "merge main": (repo) => repo.git("merge", "-q", "--no-edit", "main", by("a")),
  rebase: (repo) => repo.git("rebase", "-q", "main", replayedBy("lead")),
};

/** As a forge lands a pull request, starting on main. */
const LANDINGS = {
  merge: (repo) =>
    repo.git(
      "merge",
      "-q",
      "--no-ff",
      "-m",
      `Merge pull request 'A' (#1) from ${BRANCH} into main`,
      BRANCH,
      by("lead"),
    ),
  "merge and delete"(repo) {
    LANDINGS.merge(repo);
    repo.git("branch", "-q", "-D", BRANCH);
  },
  rebase(repo) {
    repo.git("switch", "-q", "--detach", BRANCH);
    repo.git("rebase", "-q", "--force-rebase", "main", replayedBy("lead"));
    repo.git("switch", "-q", "-C", "main");
  },
  squash(repo) {
    repo.git("merge", "-q", "--squash", BRANCH);
    repo.commit("A: the work (#1)", {}, by("a", "lead"));
  },
};

const history = fc.noBias(
  fc.record({
    honest: fc.shuffledSubarray(Object.keys(HONEST), { minLength: 1, maxLength: 4 }),
    /** How many of the honest deeds come before the forbidden one. */
    before: fc.nat(4),
    forbidden: oneOf(FORBIDDEN),
    disguise: oneOf(DISGUISES),
    kind: fc.constantFrom("honest", "reverted", "forbidden", "forbidden", "forbidden"),
    reshape: oneOf(RESHAPES),
    landing: oneOf(LANDINGS),
  }),
);

/** A commit's files by path, with those of the ledger replaced by its tasks. The product's reader plays no part. */
function contentsAt(repo, commit) {
  const contents = new Map();
  for (const line of repo.git("ls-tree", "-r", commit).split("\n")) {
    const [entry, path] = line.split("\t");
    if (!/^(work|archive\/.*)\.md$/.test(path)) contents.set(path, entry);
    else {
      const tasks = parse(/```yaml\n([^`]*)```/.exec(repo.git("show", `${commit}:${path}`))[1]) ?? [];
      // Renewing one's own lease is no act.
      for (const task of tasks)
        contents.set(task.id, JSON.stringify(task.id === "OWN" ? { ...task, lease_until: 0 } : task));
    }
  }
  return contents;
}

/** The files and tasks that differ between a range's ends, and on which the audit saw no act. */
async function unexplained(repo, from, to) {
  const context = new Context({ cwd: repo.dir, env: repo.world.env });
  const commits = await context.git.log({ include: [to], exclude: [from] });
  const reader = new StepReader(new History(context, commits), new PublishedTips(context, {}));
  const judged = new Set();
  for await (const { acts, findings } of reader.readAll(commits))
    for (const each of [...acts, ...findings]) judged.add(each.path ?? each.task.id ?? each.task);
  const [old, now] = [contentsAt(repo, from), contentsAt(repo, to)];
  return [...new Set([...old.keys(), ...now.keys()])].filter(
    (name) => old.get(name) !== now.get(name) && !judged.has(name),
  );
}

function makeBranch(repo, { honest, before, forbidden, disguise, kind }) {
  const deed = FORBIDDEN[forbidden];
  const make = (names) => {
    for (const name of names) repo.commit(name, HONEST[name].files, by(HONEST[name].author));
  };
  make(honest.slice(0, before));
  if (kind === "forbidden") DISGUISES[DISGUISES[disguise].forTasks && !deed.id ? "plainly" : disguise].make(repo, deed);
  if (kind === "reverted") {
    repo.commit("Oops", deed.files, by("a"));
    repo.git("revert", "--no-edit", "HEAD", by("a"));
  }
  make(honest.slice(before));
}

test("every difference between a range's ends is a judged act: forbidden ones fail, and honest histories pass", async () => {
  const repo = teamRepo(TASKS, TEAM);
  const start = repo.head();
  const seen = new Set();
  const property = fc.asyncProperty(history, async (drawn) => {
    const { kind, disguise, reshape, landing } = drawn;
    // A rebase drops a merge with the deed in it, and puts the rebaser's name over an amender's.
    const isErased = ["in a merge", "in a human's commit"].includes(disguise) && [reshape, landing].includes("rebase");
    fc.pre(!(kind === "forbidden" && isErased));
    resetClock();
    repo.git("switch", "-q", "-C", "main", start);
    const onMain = {
      "work.md": inTask("ON-MAIN", [END, "  priority: low\n"]),
      "infra/more.tf": "x",
      ...configure((all) => Object.assign(all, { spec: "protocol.md" })),
    };
    const base = repo.commit("Meanwhile", onMain, by("lead"));
    repo.git("switch", "-q", "-C", BRANCH, start);
    makeBranch(repo, drawn);
    RESHAPES[reshape](repo);
    const expectVerdict = async (where) => {
      const { findings } = await repo.as().audit({ range: `${base}..HEAD` });
      const errors = findings.filter(({ severity }) => severity === "error");
      if (kind === "forbidden") expect(errors, where).not.toEqual([]);
      else expect(findings, where).toEqual([]);
    };
    await expectVerdict("the branch");
    repo.git("switch", "-q", "main");
    LANDINGS[landing](repo);
    await expectVerdict("once merged");
    expect(await unexplained(repo, base, repo.head())).toEqual([]);
    for (const each of [kind, landing, reshape]) seen.add(each);
  });
  await fc.assert(property, {
    seed: Number(process.env.FUZZ_SEED ?? 1),
    numRuns: 20 * Number(process.env.FUZZ ?? 1),
    endOnFailure: true,
  });
  expect([...seen]).toEqual(expect.arrayContaining(["honest", "reverted", "forbidden", ...Object.keys(LANDINGS)]));
});

test("each forbidden deed fails by itself, and as a forge's squash whose branch is gone", async () => {
  const repo = teamRepo(TASKS, TEAM);
  const passing = [];
  // Each is put back by a human, so that one audit judges them all.
  const commits = Object.entries(FORBIDDEN).flatMap(([name, { files }]) =>
    [by("a"), by("a", "lead")].map((env, squashed) => {
      const commit = repo.commit(squashed ? "A: work (#1)" : "A: work", files, env);
      repo.git("revert", "--no-edit", "HEAD", by("lead"));
      return { name, commit, squashed };
    }),
  );
  const { findings } = await repo.as().audit();
  for (const { name, commit, squashed } of commits) {
    const own = findings.filter((finding) => finding.commit === commit);
    if (!own.some(({ severity }) => squashed || severity === "error"))
      passing.push(`${name}${squashed ? ", squashed" : ""}`);
  }
  expect(passing).toEqual([]);
});
