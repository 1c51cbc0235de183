import type { Snapshot } from "../format/snapshot.js";

/** Finds dependency cycles on demand (Tarjan's algorithm, with its own stack, for chains of any length). */
export class Cycles {
  private readonly order = new Map<string, number>();
  /** Each visited task's group of mutual dependents; `null` for a task on no cycle. */
  private readonly groups = new Map<string, Set<string> | null>();

  constructor(private readonly snapshot: Snapshot) {}

  /** The tasks that are on a cycle with this one, itself included. */
  groupOf(id: string): Set<string> | null {
    if (!this.groups.has(id)) this.visit(id);
    return this.groups.get(id) ?? null;
  }

  /** The first few steps of a cycle from a task that is on one, as text. */
  describe(id: string): string {
    const group = this.groupOf(id);
    const paths = new Map([[id, [id]]]);
    for (const [at, path] of paths) {
      if (paths.size > 200) break;
      for (const next of this.dependenciesOf(at)) {
        if (next === id) return (path.length > 8 ? [...path.slice(0, 7), "…", id] : [...path, id]).join(" → ");
        if (group?.has(next) && !paths.has(next)) paths.set(next, [...path, next]);
      }
    }
    return `${id} → … → ${id}, among ${group?.size} tasks`;
  }

  private dependenciesOf(id: string): readonly string[] {
    return this.snapshot.entry(id)?.reading.facts?.depends_on ?? [];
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
