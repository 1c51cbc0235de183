/** Work that is handed in by an edit meets the same demands as work handed in by `submit` or `complete`. */
import type { Snapshot } from "../format/snapshot.js";
import type { Context } from "../ledger/context.js";
import { CodificaError } from "../model/errors.js";
import { actsOf } from "../rules/acts.js";
import { type Change, isHandIn } from "../rules/change.js";
import { judgeChange } from "../rules/judge.js";
import type { CheckedWrite } from "../work/checks.js";
import { defaultTip, findWork } from "../work/find-work.js";

export type Gate = Parameters<CheckedWrite<unknown>>[0];

/** Refuses work outside its task's scope, and shows the rest to `gate`, which has its checks run. */
export async function checkHandIns(
  context: Context,
  { snapshot, tip }: { snapshot: Snapshot; tip: string },
  edited: Snapshot,
  gate: Gate,
): Promise<void> {
  const actor = context.requireActor();
  const origin = { named: [{ actor, tasks: [] }], byHand: false };
  const change: Change = { before: snapshot, after: edited, paths: [], origin, time: context.clock.now() };
  const tasks = new Set(actsOf(change).flatMap((act) => (isHandIn(act) && act.before) || []));
  const mainTip = tasks.size > 0 ? await defaultTip(context, snapshot, tip) : undefined;
  for (const task of tasks) {
    const work = await findWork(context, snapshot, task, mainTip);
    const paths = actor === "human" ? [] : work.paths;
    const findings = judgeChange({ ...change, after: snapshot, paths, task: task.id });
    const refusal = findings.find(({ severity }) => severity === "error");
    if (refusal) throw new CodificaError(refusal);
    gate?.demand(snapshot.config, task, work);
  }
}
