import type { Snapshot } from "../format/snapshot.js";
import { treeOf } from "../format/snapshot-tree.js";

/**
 * In a tree each task is two nodes. Its end waits for its start and for its children's ends. Its start waits for its
 * dependencies' ends and for its parent's start. No id begins with this mark.
 */
const START = "\0";

function taskAt(node: string): string {
  return node.startsWith(START) ? node.slice(1) : node;
}

function describePath(nodes: string[]): string {
  const ids = nodes.map(taskAt).filter((id, at, all) => id !== all[at - 1]);
  if (ids.length === 1) return `${ids[0]} → ${ids[0]}`;
  return (ids.length > 9 ? [...ids.slice(0, 7), "…", ids[0]] : ids).join(" → ");
}

/** Finds dependency cycles on demand (Tarjan's algorithm, with its own stack, for chains of any length). */
export class Cycles {
  private readonly order = new Map<string, number>();
  /** Each visited task's group of mutual dependents; `null` for a task on no cycle. */
  private readonly groups = new Map<string, Set<string> | null>();

  constructor(private readonly snapshot: Snapshot) {}

  /** The first few steps of a cycle that this task is on, as text. */
  cycleThrough(id: string): string | undefined {
    const node = [id, START + id].find((each) => this.groupOf(each));
    return node && this.describe(node);
  }

  /** The nodes that are on a cycle with this one, itself included. */
  private groupOf(id: string): Set<string> | null {
    if (!this.groups.has(id)) this.visit(id);
    return this.groups.get(id) ?? null;
  }

  private describe(id: string): string {
    const group = this.groupOf(id);
    const paths = new Map([[id, [id]]]);
    for (const [at, path] of paths) {
      if (paths.size > 200) break;
      for (const next of this.dependenciesOf(at)) {
        if (next === id) return describePath([...path, id]);
        if (group?.has(next) && !paths.has(next)) paths.set(next, [...path, next]);
      }
    }
    const name = taskAt(id);
    return `${name} → … → ${name}, among ${new Set([...(group ?? [])].map(taskAt)).size} tasks`;
  }

  private dependenciesOf(id: string): readonly string[] {
    const tree = treeOf(this.snapshot);
    const task = taskAt(id);
    const own = this.snapshot.entry(task)?.reading.facts?.depends_on ?? [];
    if (tree.isFlat) return task === id ? own : [];
    if (task === id) return [START + id, ...tree.childrenOf(id)];
    const parent = tree.parentOf(task);
    return parent === undefined ? own : [...own, START + parent];
  }

  private visit(root: string): void {
    const open: string[] = [];
    const frames: { id: string; edges: readonly string[]; next: number; low: number }[] = [];
    const enter = (id: string): void => {
      frames.push({ id, edges: this.dependenciesOf(id), next: 0, low: this.order.size });
      this.order.set(id, this.order.size);
      open.push(id);
    };
    enter(root);
    for (let frame = frames.at(-1); frame; frame = frames.at(-1)) {
      const target = frame.edges[frame.next++];
      if (target !== undefined) {
        const seen = this.order.get(target);
        if (seen === undefined) enter(target);
        else if (!this.groups.has(target)) frame.low = Math.min(frame.low, seen);
        continue;
      }
      frames.pop();
      const parent = frames.at(-1);
      if (parent) parent.low = Math.min(parent.low, frame.low);
      if (frame.low !== this.order.get(frame.id)) continue;
      const members = open.splice(open.lastIndexOf(frame.id));
      const group = members.length > 1 || frame.edges.includes(frame.id) ? new Set(members) : null;
      for (const member of members) this.groups.set(member, group);
    }
  }
}

export function cyclesOf(snapshot: Snapshot): Cycles {
  return new Cycles(snapshot);
}
