import type { Foreign } from "../foreign.js";

/** For a tool that puts up with one id on several tasks: the later ones get a free id, and references mean the first. */
export function withDistinctIds<Task extends Pick<Foreign, "id" | "doubts">>(tasks: readonly Task[]): Task[] {
  const [written, given] = [new Set(tasks.map(({ id }) => id)), new Set<string>()];
  return tasks.map((task) => {
    if (task.id === undefined) return task;
    let id = task.id;
    for (let n = 2; given.has(id) || (id !== task.id && written.has(id)); n++) id = `${task.id}_${n}`;
    given.add(id);
    const doubt = {
      message: "The source gives its id to an earlier task too, so it got a free one.",
      hint: "Links to that id mean the earlier task.",
    };
    return id === task.id ? task : { ...task, id, doubts: [...(task.doubts ?? []), doubt] };
  });
}
