/** Spec Kit: `specs/FEATURE/tasks.md`, with tasks such as `- [ ] T012 [P] [US1] Title` under phases. */
import type { Foreign, Source } from "../foreign.js";
import { type Box, type Heading, outlineOf, readSpecFolders, taskOfBox } from "../reading/spec-folders.js";

const TASK = /^[*_[]*(T\d+[\w.-]*?)[*_\]:.]*\s+((?:[*_]*\[[\w-]{1,12}\][*_]*\s*)*)(.*)$/s;
const STORY = /\buser stor(y|ies)\b|\bUS\d/i;

interface SpecPhase {
  heading: Heading | undefined;
  tasks: Foreign[];
  /** The tasks of its last step, and whether the next may run beside them. */
  step: { ids: string[]; before: string[]; isParallel: boolean };
}

export function readSpecKit(source: Source): Foreign[] {
  return readSpecFolders(source, { home: "specs", documents: ["spec.md", "plan.md"], read: readFeature });
}

function readFeature(source: Source, file: string): Foreign[] {
  const phases: SpecPhase[] = [];
  const open = (heading: Heading | undefined): SpecPhase => {
    const phase: SpecPhase = { heading, tasks: [], step: { ids: [], before: [], isParallel: false } };
    phases.push(phase);
    return phase;
  };
  let phase = open(undefined);
  for (const part of outlineOf(source.read(file), file, (text) => TASK.test(text))) {
    if (part.kind === "heading") {
      if (part.depth <= 2 || /^\W*phase \d/i.test(part.text)) phase = open(part.depth > 1 ? part : undefined);
      else phase.step.isParallel = false;
    } else if (TASK.test(part.text) || /\bphase\b/i.test(phase.heading?.text ?? "")) addTask(phase, part);
    else if (part.mark !== "x") {
      source.report(
        {
          message: "An open box with no task id, outside the phases, is left out.",
          hint: "Give it an id such as T099 to import it.",
        },
        part.place,
      );
    }
  }
  return inOrder(phases.filter(({ tasks }) => tasks.length > 0));
}

/** A task waits for the step before it. Tasks in a row that are marked `[P]` are one step. */
function addTask(phase: SpecPhase, box: Box): void {
  const [, id, marks = "", title = box.text] = TASK.exec(box.text) ?? [];
  const tags: string[] = marks.match(/[\w-]+(?=\])/g) ?? [];
  const { points, ...task } = taskOfBox(box, title || (id ?? ""));
  if (id !== undefined) {
    const isParallel = tags.includes("P");
    if (!isParallel || !phase.step.isParallel) phase.step = { ids: [], before: phase.step.ids, isParallel };
    phase.step.ids.push(id);
  }
  const named = /\bdepends on:? ((?:T\d+\w*(?:[,&\s]|and)*)+)/i.exec(title)?.[1]?.match(/T\d+\w*/g) ?? [];
  phase.tasks.push({
    ...task,
    id,
    acceptance: points,
    labels: [...(task.labels ?? []), ...tags.filter((tag) => tag !== "P")],
    priority: task.priority ?? /\bpriority:? (P\d)/i.exec(phase.heading?.text ?? "")?.[1],
    dependsOn: [...(id === undefined ? phase.step.ids : phase.step.before), ...named].filter((other) => other !== id),
  });
}

/**
 * Each phase becomes an epic, which waits for the last tasks of the phase before and not for its sign-off. The phases
 * of user stories run side by side.
 */
function inOrder(phases: SpecPhase[]): Foreign[] {
  let [shared, stories] = [[] as string[], [] as string[]];
  return phases.flatMap(({ heading, tasks, step }, index) => {
    const isStory = STORY.test(heading?.text ?? "");
    const dependsOn = isStory || stories.length === 0 ? shared : stories;
    if (isStory) stories = [...stories, ...step.ids];
    else if (step.ids.length > 0) [shared, stories] = [step.ids, []];
    if (!heading) return tasks;
    const id = `phase-${/\bphase (\d+(?:\.\d+)*[a-z]?)\b/i.exec(heading.text)?.[1] ?? index + 1}`;
    const lines = heading.lines.filter((line) => !/^[-*_\s]*$/.test(line));
    const isTest = (line: string): boolean => /^\W*(independent test|checkpoint)/i.test(line);
    const epic: Foreign = {
      place: heading.place,
      id,
      title: heading.text,
      type: "epic",
      state: tasks.every(({ state }) => state === "done") ? "done" : "todo",
      description: lines.filter((line) => !isTest(line)).join("\n\n"),
      acceptance: lines.filter(isTest).map((line) => line.replace(/^[^:]*:\**\s*/, "")),
      dependsOn,
      rest: {},
    };
    return [epic, ...tasks.map((task) => ({ ...task, parent: id }))];
  });
}
