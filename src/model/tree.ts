/** The tree that `parent` makes of the tasks. Every walk ends, also where parents form a loop. */
import { isFinished, type TreeProgress } from "./task.js";
import type { TaskFacts } from "./task-facts.js";

const NONE: readonly string[] = [];

export interface TreeSource {
  /** Each task that names a parent, in ledger order. It is gone through once, on first need. */
  links: Iterable<readonly [child: string, parent: string]>;
  /** A cached index's answers to what `ready` asks of each task, which spare going through the links. */
  shortcuts?: { hasParents: boolean } & Pick<Tree, "parentOf" | "hasOpenChildren">;
  /** Whether there is a task with this id, even one that can't be read. */
  exists(id: string): boolean;
  /** `undefined` for a task that can't be read. */
  facts(id: string): TaskFacts | undefined;
}

interface ParentLinks {
  parents: Map<string, string>;
  children: Map<string, string[]>;
}

/** A `parent` that names no task makes no link: a ledger may use the key for something else. */
function linksOf({ links, exists }: TreeSource): ParentLinks {
  const { parents, children }: ParentLinks = { parents: new Map(), children: new Map() };
  for (const [child, parent] of links) {
    const siblings = children.get(parent);
    if (siblings) siblings.push(child);
    else if (exists(parent)) children.set(parent, [child]);
    else continue;
    parents.set(child, parent);
  }
  return { parents, children };
}

export class Tree {
  readonly isFlat: boolean;
  #links: ParentLinks | undefined;
  #progress: Map<string, TreeProgress> | undefined;

  constructor(private readonly source: TreeSource) {
    this.isFlat = source.shortcuts ? !source.shortcuts.hasParents : this.#parents.size === 0;
  }

  get #parents(): ParentLinks["parents"] {
    this.#links ??= linksOf(this.source);
    return this.#links.parents;
  }

  get #children(): ParentLinks["children"] {
    this.#links ??= linksOf(this.source);
    return this.#links.children;
  }

  parentOf(id: string): string | undefined {
    const { shortcuts } = this.source;
    return shortcuts ? shortcuts.parentOf(id) : this.#parents.get(id);
  }

  childrenOf(id: string): readonly string[] {
    return this.#children.get(id) ?? NONE;
  }

  /** A child that can't be read counts as unfinished. */
  readonly isOpen = (id: string): boolean => !isFinished(this.source.facts(id)?.state ?? "todo");

  hasOpenChildren(id: string): boolean {
    return this.source.shortcuts?.hasOpenChildren(id) ?? this.#children.get(id)?.some(this.isOpen) === true;
  }

  /** The parents that have none themselves. */
  roots(): string[] {
    return [...this.#children.keys()].filter((id) => !this.#parents.has(id));
  }

  /** The nearest first. */
  ancestorsOf(id: string): string[] {
    const found = new Set([id]);
    for (const each of found) found.add(this.parentOf(each) ?? id);
    return [...found].slice(1);
  }

  /** Parents come before their children. */
  descendantsOf(id: string): string[] {
    const found = new Set([id]);
    for (const each of found) for (const child of this.childrenOf(each)) found.add(child);
    return [...found].slice(1);
  }

  /** `undefined` for a task with no children. */
  progressOf(id: string): TreeProgress | undefined {
    if (!this.#children.has(id)) return undefined;
    this.#progress ??= this.#sumUp();
    return this.#progress.get(id);
  }

  #sumUp(): Map<string, TreeProgress> {
    const sums = new Map<string, TreeProgress>();
    const costOf = (id: string): number =>
      this.source.facts(id)?.rare?.spent?.reduce((sum, [, usd]) => sum + usd, 0) ?? 0;
    for (const id of this.roots()
      .flatMap((root) => [root, ...this.descendantsOf(root)])
      .reverse()) {
      if (!this.#children.has(id)) continue;
      const sum = { done: 0, total: 0, cost_usd: costOf(id) };
      for (const child of this.childrenOf(id)) {
        const [below, state] = [sums.get(child), this.source.facts(child)?.state];
        sum.cost_usd += below?.cost_usd ?? costOf(child);
        if (state === "rejected") continue;
        sum.done += (below?.done ?? 0) + (state === "done" ? 1 : 0);
        sum.total += (below?.total ?? 0) + 1;
      }
      sums.set(id, { ...sum, cost_usd: Number(sum.cost_usd.toFixed(6)) });
    }
    return sums;
  }
}
