/** Search and filters. Values of one filter are alternatives, and different filters must all hold. */
import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import type { Board } from "../../../../src/host.js";
import { usePage } from "../context.js";
import { matcher, useAnswer } from "../ledger.js";
import { Icon, PriorityIcon } from "../parts/icons.js";
import { Menu } from "../parts/menu.js";
import { Label, Who } from "../parts/pieces.js";
import { adjust } from "../route.js";
import { capital, count, nameOf, number } from "../words.js";

const FILTERS = {
  owner: (card: Board.Card) => [card.owner],
  label: (card: Board.Card) => card.labels,
  priority: (card: Board.Card) => [card.priority],
  type: (card: Board.Card) => [card.type],
} satisfies Record<string, (card: Board.Card) => string[]>;

type FilterName = keyof typeof FILTERS;

const NAMES = Object.keys(FILTERS) as FilterName[];
const TYPING_PAUSE = 250;

/** Cards match by their own words at once, and by the rest of their text when the ledger has answered. */
export function useFiltered(): Board.Card[] {
  const { overview, route } = usePage();
  const search = route.params.get("q")?.trim() ?? "";
  const [settled, setSettled] = useState(search);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(search), TYPING_PAUSE);
    return () => clearTimeout(timer);
  }, [search]);
  const { data: found } = useAnswer("search", (settled === search && search) || undefined, overview.revision);
  const chosen = NAMES.map((name) => [FILTERS[name], route.params.getAll(name)] as const);
  return useMemo(() => {
    const [ids, matches] = [new Set(found), matcher(search)];
    const active = chosen.filter(([, values]) => values.length > 0);
    return overview.cards.filter(
      (card) =>
        active.every(([valuesOf, values]) => valuesOf(card).some((value) => values.includes(value))) &&
        (!search || ids.has(card.id) || matches(`${card.id} ${card.title} ${card.labels.join(" ")}`)),
    );
  }, [overview.cards, search, found, JSON.stringify(chosen)]);
}

export function FilterBar({ shown, onLeave }: { shown: number; onLeave(): void }): JSX.Element {
  const { overview, route } = usePage();
  const names = ["q", ...NAMES];
  const filtered = names.some((name) => route.params.has(name));
  const total = count(overview.cards.length, "task");
  return (
    <div class="toolbar">
      <label class="search">
        <Icon name="search" />
        <input
          id="search"
          type="text"
          aria-label="Search"
          placeholder="Search tasks and notes"
          autocomplete="off"
          value={route.params.get("q") ?? ""}
          onInput={({ currentTarget }) => adjust({ q: currentTarget.value })}
          onKeyDown={(event) => {
            if (event.key === "Escape") event.currentTarget.blur();
            if (event.isComposing || (event.key !== "Enter" && event.key !== "ArrowDown")) return;
            event.preventDefault();
            onLeave();
          }}
        />
        <kbd class="wide-only">/</kbd>
      </label>
      {NAMES.map((name) => (
        <Filter key={name} name={name} />
      ))}
      {filtered && (
        <button
          type="button"
          class="link"
          onClick={() => adjust(Object.fromEntries(names.map((name) => [name, null])))}
        >
          Clear
        </button>
      )}
      <span class="total wide-only">{filtered ? `${number(shown)} of ${total}` : total}</span>
    </div>
  );
}

function Filter({ name }: { name: FilterName }): JSX.Element {
  const { overview, route } = usePage();
  const chosen = route.params.getAll(name);
  const toggle = (value: string): void =>
    adjust({ [name]: chosen.includes(value) ? chosen.filter((each) => each !== value) : [...chosen, value] });
  const items = (): JSX.Element | JSX.Element[] => {
    const counts = new Map([...(name === "priority" ? overview.priorities : []), ...chosen].map((value) => [value, 0]));
    for (const card of overview.cards)
      for (const value of FILTERS[name](card)) counts.set(value, (counts.get(value) ?? 0) + 1);
    if (counts.size === 0) return <p class="quiet">No task has one.</p>;
    const sorted = name === "priority" ? [...counts] : [...counts].sort(([a], [b]) => a.localeCompare(b));
    return sorted.map(([value, size]) => (
      <label key={value}>
        <input type="checkbox" checked={chosen.includes(value)} onChange={() => toggle(value)} />
        {name === "priority" && <PriorityIcon priority={value as Board.Card["priority"]} />}
        {name === "owner" ? <Who actor={value} /> : name === "label" ? <Label name={value} /> : capital(value)}
        <small>{number(size)}</small>
      </label>
    ));
  };
  const label = (
    <>
      {capital(name)}
      {chosen.length > 0 && <b>{chosen.length > 1 ? chosen.length : nameOf(chosen[0] ?? "")}</b>}
    </>
  );
  return <Menu class={chosen.length > 0 ? "active" : ""} label={label} items={items} />;
}
