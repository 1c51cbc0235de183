/**
 * Holds a fleet's history against what its agents were told. It reads with plain git and the `yaml` library, and uses
 * none of the product. Each write leaves a mark of its own: a claim its session, a note its text, a completion its summary.
 */
import { execFileSync } from "node:child_process";
import { parse } from "yaml";

/** Each commit of `main`, oldest first, with the tasks that it added or changed. */
function* commitsOf(remote) {
  const format = ["--format=%x00%H %ct %cn", "--raw", "--no-abbrev", "--root", "--reverse", "--first-parent"];
  const records = remote.git("log", ...format, "main", "--", "*.md").split("\0");
  const commits = records.slice(1).map((record) => {
    const [, commit, seconds, machine] = /^(\w+) (\d+) (.*)/.exec(record);
    const blobs = [...record.matchAll(/^:\d+ \d+ \w+ (\w+)/gm)].map(([, blob]) => blob);
    return { commit, time: seconds * 1000, machine, blobs };
  });
  const current = new Map();
  for (let start = 0; start < commits.length; start += 200) {
    const some = commits.slice(start, start + 200);
    const input = some.flatMap(({ blobs }) => blobs.map((blob) => `${blob}\n`)).join("");
    const options = { cwd: remote.dir, env: remote.world.env, input, encoding: "utf8", maxBuffer: 1 << 29 };
    const texts = execFileSync("git", ["cat-file", "--batch=%(objecttype) follows"], options).split(/^blob follows\n/m);
    texts.shift();
    for (const { blobs, ...commit } of some) {
      const items = texts
        .splice(0, blobs.length)
        .flatMap((text) => /^```yaml\n(.*?)^```$/ms.exec(text)[1].split(/^(?=- )/m));
      const changed = items.filter((item) => current.get(item.split("\n", 1)[0]) !== item);
      for (const item of changed) current.set(item.split("\n", 1)[0], item);
      yield { ...commit, tasks: changed.map((item) => parse(item)[0]) };
    }
  }
}

const claimsOf = (task) => (task?.state_transitions ?? []).filter(({ to }) => to === "in_progress");
const holderOf = (task) => claimsOf(task).at(-1)?.provenance?.session_id;

/** A list, since a mark that was written twice is there twice. */
function marksOf(task) {
  const notes = (task?.execution_notes ?? []).map(({ note, summary }) => summary ?? note);
  return [...claimsOf(task).map(({ provenance }) => provenance?.session_id), ...notes];
}

/** A mark is its session's name, or starts with that and a space. */
const sessionOf = (mark) => mark.split(" ")[0];

function replay(remote, skews, report) {
  const [tasks, landings, leaseSetBy] = [new Map(), new Map(), new Map()];
  let takeovers = 0;
  for (const { commit, time, machine, tasks: changed } of commitsOf(remote)) {
    const brought = [];
    for (const task of changed) {
      const { id } = task;
      const before = tasks.get(id);
      tasks.set(id, task);
      if (!before) continue;
      const added = marksOf(task);
      for (const mark of marksOf(before)) {
        if (added.includes(mark)) added.splice(added.indexOf(mark), 1);
        else report("lost-write", `${commit} took ${mark} out of ${id}`);
      }
      brought.push(...added);
      for (const mark of added.filter((each) => sessionOf(each) !== holderOf(task)))
        report("two-holders", `${commit} wrote ${mark} on ${id}, which ${holderOf(task)} holds`);
      if (before.state === "in_progress" && holderOf(before) !== holderOf(task)) {
        takeovers++;
        // The old holder goes by its own clock. Both sides are put in true time.
        const trustedUntil = Date.parse(before.lease_until) - (skews[leaseSetBy.get(id)] ?? 0);
        if (!(time - (skews[machine] ?? 0) >= trustedUntil))
          report("two-holders", `${commit} took ${id} from ${holderOf(before)}, whose lease still ran on its clock`);
      }
      if (task.lease_until !== before.lease_until) leaseSetBy.set(id, machine);
      if (before.state === "todo" && task.depends_on?.some((other) => tasks.get(other).state !== "done"))
        report("early-start", `${commit} started ${id} before its dependencies were done`);
    }
    if (brought.length > 1) report("mixed-commit", `${commit} holds ${brought.join(", ")}`);
    for (const mark of brought) landings.set(mark, [...(landings.get(mark) ?? []), commit]);
  }
  return { tasks, landings, takeovers };
}

/** What a call's answer told its caller: `yes`, `no`, or `nothing`. */
export function toldBy({ data, error }) {
  if (data) return "yes";
  return !error || (error.code === "remote-unreachable" && error.commit) ? "nothing" : "no";
}

/**
 * `writes` maps each mark to the answers of all the calls that were made for it. `skews` says how far ahead each
 * machine's clock is, by its name as a committer. Gives the faults as `{ kind, detail }`, and some counts.
 */
export function checkFleet(remote, writes, skews = {}) {
  const faults = [];
  const report = (kind, detail) => faults.push({ kind, detail });
  const { tasks, landings, takeovers } = replay(remote, skews, report);
  for (const [mark, answers] of writes) {
    const commits = landings.get(mark) ?? [];
    const told = answers.map(toldBy);
    const acknowledged = answers.flatMap(({ data }) => data?.commit ?? []);
    if (commits.length > 1) report("repeated-write", `${mark} is in ${commits.join(", ")}`);
    if (acknowledged.some((commit) => !commits.includes(commit)))
      report("lost-write", `${mark} was acknowledged, and its commit isn't there`);
    if (commits.length > 0 && told.every((each) => each === "no"))
      report("refused-write", `${mark} was refused, and is in ${commits[0]}`);
    if (new Set(answers.flatMap(({ data }) => (data ? `${data.commit} ${data.task}` : []))).size > 1)
      report("two-answers", `the repeats of ${mark} got different answers`);
  }
  const left = [...tasks.values()].filter(({ state }) => state !== "done").map(({ id }) => id);
  if (left.length > 0) report("unfinished", `${left.length} tasks aren't done, such as ${left[0]}`);
  return { faults, counts: { done: tasks.size - left.length, takeovers } };
}
