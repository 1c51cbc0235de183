/** `ready` on 10,000 tasks in other layouts than the engine's own. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { LAYOUTS, ledgerFiles, makeTasks } from "./ledgers.mjs";

const TASKS = 10_000;

export function layouts(lab, print) {
  const tasks = makeTasks(TASKS);
  const ready = (name, files) => ({ name, cwd: lab.clone(lab.remote(files)), command: [lab.codifica, "ready"] });
  const fresh = (subject) => ({
    ...subject,
    before() {
      for (const own of [".git/codifica", ".git/refs/codifica"])
        rmSync(join(subject.cwd, own), { recursive: true, force: true });
    },
  });
  const cold = Object.keys(LAYOUTS).map((layout) => fresh(ready(layout, ledgerFiles(tasks, { layout }))));
  const taskFiles = ready("one file per task", ledgerFiles(tasks, { layout: "files" }));
  print(`${TASKS} tasks: ready in a fresh clone, by layout`, lab.measure(9, [...cold, fresh(taskFiles)]));

  const deep = ready("five deep", ledgerFiles(makeTasks(TASKS, 1, { depth: 5 })));
  const warm = lab.measure(15, [ready("flat", ledgerFiles(tasks)), deep, taskFiles]);
  print(`${TASKS} tasks: ready, warm`, warm, (name, { ms }) =>
    name === deep.name ? `${(ms / warm.flat.ms).toFixed(2)} times flat` : "",
  );
}
