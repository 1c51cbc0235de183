import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Board } from "../../../src/host.js";
import type { Task } from "../../../src/index.js";
import type { Route } from "./route.js";

/** A form to show: a command, the input that is settled already, and first values of the rest. */
export interface FormRequest {
  command: string;
  preset?: Record<string, unknown>;
  draft?: Record<string, string>;
  /** The task as it is on the screen. With it, the form opens before the next key is pressed. */
  task?: Task;
}

/** What every part of the page may use. */
export interface PageState {
  overview: Board.Overview;
  cards: ReadonlyMap<string, Board.Card>;
  needs: ReadonlyMap<string, Board.Need[]>;
  route: Route;
  openForm(request: FormRequest): void;
  /** Shows the move's form, or why there is no such move. */
  openMove(offer: Board.MoveOffer, task?: Task): void;
}

export const PageContext = createContext(undefined as unknown as PageState);

export function usePage(): PageState {
  return useContext(PageContext);
}

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) groups.get(keyOf(item))?.push(item) ?? groups.set(keyOf(item), [item]);
  return groups;
}
