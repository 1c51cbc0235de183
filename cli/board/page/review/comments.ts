/** Comments on lines that haven't been sent yet. They are kept by task, and go out with the next verdict. */
import { useEffect, useState } from "preact/hooks";
import { browserStore } from "../storage.js";

export interface DraftComment {
  path: string;
  /** In the submitted file. For a removed line, the line that stands in its place. */
  line: number;
  /** For a comment on a removed line: its old number and its text. */
  removed?: { line: number; text: string };
  text: string;
}

const MOST_QUOTED = 120;

const listeners = new Set<() => void>();

function read(task: string): DraftComment[] {
  return browserStore.read<DraftComment[]>(`comments ${task}`) ?? [];
}

function save(task: string, comments: DraftComment[]): void {
  browserStore.write(`comments ${task}`, comments.length > 0 ? comments : undefined);
  for (const listener of listeners) listener();
}

/** Those that were written after the verdict was sent stay. */
export function dropSentComments(task: string, sent: readonly string[]): void {
  save(
    task,
    read(task).filter((comment) => !sent.includes(asSent(comment))),
  );
}

export function useComments(task: string): [DraftComment[], (comments: DraftComment[]) => void] {
  const [comments, setComments] = useState(() => read(task));
  useEffect(() => {
    const follow = (): void => setComments(read(task));
    listeners.add(follow);
    // Another tab may have the same task open.
    addEventListener("storage", follow);
    follow();
    return () => {
      listeners.delete(follow);
      removeEventListener("storage", follow);
    };
  }, [task]);
  return [comments, (next) => save(task, next)];
}

/** As `review` takes it. The agent can't find a removed line by its number, so the comment quotes it. */
function asSent({ path, line, removed, text }: DraftComment): string {
  const quote = removed ? `(On the removed line ${JSON.stringify(removed.text.trim().slice(0, MOST_QUOTED))}) ` : "";
  return `${path}:${line}: ${quote}${text.trim()}`;
}

export function commentsToSend(task: string): string[] {
  return read(task)
    .filter(({ text }) => text.trim())
    .map(asSent);
}
