/** Which rows the plan's tree has. */
import type { Board } from "../../../../src/host.js";
import { groupBy } from "../context.js";

export interface PlanRow {
  card: Board.Card;
  depth: number;
  isOpen: boolean;
}

export interface PlanRows {
  rows: PlanRow[];
  /** For each proposed task, the highest proposed one above it or else itself. Approving that one approves it. */
  coveredBy: Map<string, string>;
  /** How many tasks are in no tree. */
  outside: number;
}

/** A finished task starts folded, and any other unfolded. `toggled` has those that are the other way. */
export function planRows(cards: ReadonlyMap<string, Board.Card>, toggled: ReadonlySet<string>): PlanRows {
  const inLedgerOrder = [...cards.values()].sort((a, b) => a.position - b.position);
  const children = groupBy(inLedgerOrder, ({ parent }) => (parent && cards.has(parent) ? parent : undefined));
  const isFinished = ({ state }: Board.Card): boolean => state === "done" || state === "rejected";
  // What waits for approval comes first, and what is finished last.
  const rank = (card: Board.Card): number => (card.proposed ? -1 : Number(isFinished(card)));
  const tops = (children.get(undefined) ?? []).filter(({ id, proposed }) => proposed || children.has(id));
  const plan: PlanRows = { rows: [], coveredBy: new Map(), outside: cards.size };
  const toVisit = tops
    .sort((a, b) => rank(a) - rank(b))
    .map((card) => ({ card, depth: 0, isShown: true, cover: undefined as string | undefined }))
    .reverse();
  for (let next = toVisit.pop(); next; next = toVisit.pop()) {
    const { card, depth, isShown } = next;
    const isOpen = isFinished(card) === toggled.has(card.id);
    const cover = next.cover ?? (card.proposed && card.id);
    plan.outside--;
    if (isShown) plan.rows.push({ card, depth, isOpen });
    if (cover && card.proposed) plan.coveredBy.set(card.id, cover);
    for (const child of children.get(card.id)?.toReversed() ?? [])
      toVisit.push({ card: child, depth: depth + 1, isShown: isShown && isOpen, cover });
  }
  return plan;
}
