import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import type { Board } from "../../../src/host.js";
import type { Problem } from "../../../src/index.js";
import { type FormRequest, groupBy, PageContext, type PageState, usePage } from "./context.js";
import { FormDialog, Refusal } from "./forms/form.js";
import { Header } from "./header.js";
import { useAnswer, useOverview } from "./ledger.js";
import { Icon } from "./parts/icons.js";
import { ProblemNote } from "./parts/pieces.js";
import { href, useRoute } from "./route.js";
import { TaskPanel } from "./task/panel.js";
import { Attention } from "./views/attention.js";
import { Charts } from "./views/charts.js";
import { Columns } from "./views/columns.js";
import { Graph } from "./views/graph.js";
import { nameOf } from "./words.js";

const RECEIPT_SECONDS = 6;

export function App(): JSX.Element {
  const { overview, failure, refresh } = useOverview();
  const route = useRoute();
  const audit = useAnswer("audit", "", overview?.revision);
  const [request, setRequest] = useState<FormRequest>();
  const [refusal, setRefusal] = useState<Problem>();
  const [receipt, setReceipt] = useState<Board.Receipt>();
  // Ages such as "5m ago" move on while the ledger stands still.
  const [, setMinute] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setMinute((minute) => minute + 1), 60_000);
    return () => clearInterval(timer);
  }, []);
  const indexes = useMemo(
    () => ({
      cards: new Map(overview?.cards.map((card) => [card.id, card])),
      needs: groupBy(overview?.needs ?? [], ({ task }) => task),
    }),
    [overview],
  );
  if (!overview)
    return <main class="splash">{failure ? <ProblemNote problem={failure} /> : "Reading the ledger…"}</main>;
  const page: PageState = {
    overview,
    route,
    ...indexes,
    openForm: setRequest,
    openMove: ({ command, preset, refusal }, task) =>
      refusal || !command ? setRefusal(refusal ?? undefined) : setRequest({ command, preset, task }),
  };
  const findings = [...overview.findings, ...(audit.data ?? [])];
  const waiting =
    overview.needs.length + overview.warnings.length + findings.filter(({ severity }) => severity === "error").length;
  const task = route.params.get("task");
  return (
    <PageContext.Provider value={page}>
      <div class="shell">
        <Header waiting={waiting} stalled={failure !== undefined} />
        <Banners failure={failure} />
        {route.view === "attention" && (
          <Attention findings={findings} waiting={waiting} unaudited={failure ? undefined : audit.error} />
        )}
        {route.view === "board" && <Columns />}
        {route.view === "graph" && <Graph />}
        {route.view === "charts" && <Charts />}
      </div>
      {task && <TaskPanel id={task} findings={findings} />}
      {request && (
        <FormDialog request={request} refresh={refresh} onWritten={setReceipt} onClose={() => setRequest(undefined)} />
      )}
      {refusal && <Refusal problem={refusal} onClose={() => setRefusal(undefined)} />}
      {receipt && <Toast key={receipt.commit} receipt={receipt} onClose={() => setReceipt(undefined)} />}
    </PageContext.Provider>
  );
}

function Banners({ failure }: { failure: Problem | undefined }): JSX.Element {
  const { overview, openForm } = usePage();
  const resume = (agent: string | null): JSX.Element | false =>
    !overview.readOnly && (
      <button type="button" class="button" onClick={() => openForm({ command: "resume", preset: { agent } })}>
        Resume
      </button>
    );
  return (
    <div class="banners">
      {failure && <ProblemNote problem={failure} />}
      {overview.warnings.map((warning) => (
        <ProblemNote key={warning.message} problem={warning} tone="amber">
          {warning.code === "review-required" && resume(null)}
        </ProblemNote>
      ))}
      {overview.halted.map(({ agent, reason }) => (
        <div key={agent} class="problem red">
          <Icon name="pause" />
          <p>
            <strong>{agent ? `${nameOf(agent)} is halted.` : "All agents are halted."}</strong> {reason}
          </p>
          {resume(agent)}
        </div>
      ))}
    </div>
  );
}

/** A popover, so that it shows above an open task. It stays while it has a warning to be read. */
function Toast({ receipt, onClose }: { receipt: Board.Receipt; onClose(): void }): JSX.Element {
  const { task, commit, warnings } = receipt;
  useEffect(() => {
    document.getElementById("toast")?.showPopover();
    const timer = setTimeout(onClose, RECEIPT_SECONDS * (warnings.length > 0 ? 3000 : 1000));
    return () => clearTimeout(timer);
  }, [receipt]);
  return (
    <div id="toast" class="toast" popover="manual" role="status">
      <p>
        <Icon name="check" />
        {task && (
          <a class="receipt-task" href={href({ task })}>
            {task}
          </a>
        )}
        <span>{commit ? "Committed as" : "Nothing had to change."}</span>
        {commit && <code>{commit.slice(0, 7)}</code>}
      </p>
      {warnings.map((warning) => (
        <ProblemNote key={warning.message} problem={warning} tone="amber" />
      ))}
    </div>
  );
}
