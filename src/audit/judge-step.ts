/** Runs the change rules on one commit. */
import type { Config } from "../model/config.js";
import type { Finding } from "../model/errors.js";
import { isHeld, replayingAgent } from "../rules/attribution.js";
import type { Change } from "../rules/change.js";
import { judgeChange } from "../rules/judge.js";
import { checkCompletions } from "./completions.js";
import type { LedgerMoment } from "./ledger-in-time.js";
import { type CommitStep, type StepReader, withConfig } from "./steps.js";

/** The rules about which files may change. A file that they allowed when it was merged passes. */
const FILE_RULES: readonly string[] = ["out-of-scope", "path-locked"];

/** When a commit was merged, and by which commit. */
export interface Arrival {
  time: number;
  commit?: string;
}

export async function judgeStep(
  reader: StepReader,
  step: CommitStep,
  arrivalOf: (oid: string) => Arrival | undefined,
): Promise<Finding[]> {
  if (step.starts) return [];
  const { commit, acts, placement } = step;
  const completions = await checkCompletions(reader, step);
  let change: Change = { ...step.change, work: completions.facts };
  let found = judgeChange(change, acts);
  // Checking a signature starts a process, so it is done only when a rule asks for one.
  if (found.some(({ code }) => code === "signature-required") && (await isSigned(reader, step))) {
    change = { ...change, origin: { ...change.origin, signed: true } };
    found = judgeChange(change, acts);
  }
  const confirmBy = async (moment: LedgerMoment | undefined, codes?: readonly string[]): Promise<void> => {
    if (!moment || moment.commit === placement?.moment.commit) return;
    const there = new Set((await judgeAt(moment, change, step)).map(identityOf));
    found = found.filter((finding) => (codes && !codes.includes(finding.code)) || there.has(identityOf(finding)));
  };
  if (placement && found.length > 0) {
    const { workedOn } = change;
    for await (const moment of placement.moments()) {
      // Work comes after its claim, even within one second.
      if (!workedOn?.holder || isHeld(await moment.factsOf(workedOn.facts.id))) await confirmBy(moment);
    }
    if (found.some(({ code }) => code === "halted" || FILE_RULES.includes(code)))
      await confirmBy(await placement.whenWritten(), ["halted", ...FILE_RULES]);
    const arrival = found.some(({ code }) => FILE_RULES.includes(code)) && arrivalOf(commit.oid);
    if (arrival) await confirmBy(await placement.at(arrival.time, arrival.commit), FILE_RULES);
  }
  return [...step.findings, ...found, ...completions.findings].map((finding) => withReplayHint(finding, change));
}

function identityOf({ code, file, task }: Finding): string {
  return `${code}\0${file}\0${task}`;
}

/** The same acts by the same actors, under the settings and the task's bounds of another moment. */
async function judgeAt(moment: LedgerMoment, change: Change, { acts }: CommitStep): Promise<Finding[]> {
  const facts = change.workedOn ? await moment.factsOf(change.workedOn.facts.id) : undefined;
  const workedOn = change.workedOn && facts ? { ...change.workedOn, ledger: await moment.snapshot() } : change.workedOn;
  return judgeChange(
    { ...change, before: withConfig(change.before, moment.config), workedOn },
    acts.map((act) => (act.kind === "path" && facts ? { ...act, facts } : act)),
  );
}

async function isSigned({ history, trusted }: StepReader, step: CommitStep): Promise<boolean> {
  const { snapshots, git } = history.context;
  const { commit, placement, apart } = step;
  const config: Config = step.change.before.config;
  // The list of the ledger at the commit's time counts, so a key that was revoked can't sign on an old branch.
  for (const at of [placement?.moment.commit, apart ? undefined : commit.parents[0]]) {
    const signers = at && (await snapshots.readAt(trusted.signersAt(at), config.engine.signers ?? ""));
    if (signers) return git.isSignedBy(commit.oid, signers);
  }
  return false;
}

function withReplayHint(finding: Finding, { origin, before }: Change): Finding {
  const agent = replayingAgent(origin, before.config);
  if (!agent || finding.actor !== agent) return finding;
  const cause = `${agent} amended, rebased or picked this commit, so it counts as theirs. A merge keeps a person's commit intact.`;
  return Object.assign(finding, { hint: `${finding.hint} ${cause}` });
}
