/** What `import forge` does that other imports don't: it reads from the forge, and leaves the label linked. */
import { editEngine } from "../format/edit-config.js";
import type { Foreign, Source } from "../importers/foreign.js";
import type { Context } from "../ledger/context.js";
import { readLedger } from "../ledger/reading.js";
import { NO_CHANGE, newRequestId } from "../ledger/request.js";
import { transact } from "../ledger/transaction.js";
import { CONFIG_FILE } from "../model/config.js";
import { fail } from "../model/errors.js";
import { hostedRepository } from "../work/pull-request-forge.js";
import { ISSUE_PREFIX, issuesToImport, linkedTasks } from "../work/reconcile/issue-tasks.js";

export interface ForgeImport {
  foreign: Foreign[];
  prefix: string;
  /** Adds the label to `engine.linked_issues`, if it isn't there. */
  link(): Promise<void>;
}

export async function readForge(
  context: Context,
  given: { label?: string; path?: string; prefix?: string },
  report: Source["report"],
): Promise<ForgeImport> {
  const label = given.label?.trim();
  // The forges read a comma as the end of one label.
  if (!label || label.includes(",") || given.path !== undefined)
    fail("usage", "import forge takes one label, and no path.", "Try `codifica import forge --label agent`.");
  const { snapshot } = await readLedger(context, { fetch: true }, "tip");
  const earlier = snapshot.config.engine.linked_issues?.find((each) => each.label === label);
  const prefix = given.prefix ?? earlier?.prefix ?? ISSUE_PREFIX;
  const { forge } = await hostedRepository(context, snapshot);
  const tasks = linkedTasks(snapshot);
  // An issue with two labels is one task, under the prefix that it came in with.
  const issues = (await forge.openIssues(label)).filter(({ number }) => {
    const imported = tasks.get(number)?.imported as { prefix?: string } | undefined;
    return !imported || imported.prefix === prefix;
  });
  return { foreign: issuesToImport(issues, report), prefix, link: () => linkLabel(context, label, prefix) };
}

async function linkLabel(context: Context, label: string, prefix: string): Promise<void> {
  await transact({
    id: newRequestId(),
    context,
    prepare: ({ tip }) => context.snapshots.readAt(tip, CONFIG_FILE),
    plan({ snapshot }, raw) {
      const links = snapshot.config.engine.linked_issues ?? [];
      if (!raw || links.some((each) => each.label === label && (each.prefix ?? ISSUE_PREFIX) === prefix))
        return NO_CHANGE;
      const linked_issues = [...links.filter((each) => each.label !== label), { label, prefix }];
      return { subject: "link issues", tasks: [], files: new Map([[CONFIG_FILE, editEngine(raw, { linked_issues })]]) };
    },
  });
}
