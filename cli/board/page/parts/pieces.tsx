/** The small things that every view is made of. */
import type { ComponentChildren, JSX } from "preact";
import type { Problem } from "../../../../src/index.js";
import { usePage } from "../context.js";
import { exported } from "../ledger.js";
import { href } from "../route.js";
import { age, nameOf } from "../words.js";
import { Icon, type IconName, StateIcon } from "./icons.js";

export type Tone = "red" | "amber" | "green" | "blue" | "violet" | "gray";

/** The same name has the same colour everywhere. */
function hueOf(name: string): JSX.CSSProperties {
  let hash = 0x811c9dc5;
  for (const letter of name) hash = Math.imul(hash ^ (letter.codePointAt(0) ?? 0), 0x01000193);
  return { "--hue": String((hash >>> 0) % 360) };
}

export function Avatar({ actor }: { actor: string }): JSX.Element {
  const name = nameOf(actor);
  const kind = actor === "human" || actor === "unassigned" ? actor : "agent";
  const initials = `${[...name][0] ?? ""}${/\d$/.exec(name) ?? ""}`.toUpperCase();
  return (
    <span class={`avatar ${kind}`} style={hueOf(name)} title={name} aria-hidden="true">
      {kind === "agent" ? initials : <Icon name="person" />}
    </span>
  );
}

export function Who({ actor }: { actor: string | null | undefined }): JSX.Element {
  return (
    <span class="who">
      <Avatar actor={actor ?? "unassigned"} />
      <span>{nameOf(actor ?? "unknown")}</span>
    </span>
  );
}

export function Label({ name }: { name: string }): JSX.Element {
  return (
    <span class="label" style={hueOf(name)}>
      {name}
    </span>
  );
}

export function Time({ at, short }: { at: string | null | undefined; short?: boolean }): JSX.Element | null {
  const time = Date.parse(at ?? "");
  if (Number.isNaN(time)) return null;
  const since = age((exported ? Date.parse(exported.time) : Date.now()) - time);
  return (
    <time dateTime={at ?? ""} title={new Date(time).toString()}>
      {short || since === "now" ? since : `${since} ago`}
    </time>
  );
}

export function TaskLink({ id }: { id: string }): JSX.Element {
  const card = usePage().cards.get(id);
  return (
    <a class="task-link" href={href({ task: id })}>
      {card ? <StateIcon state={card.state} /> : <Icon name="alert" />}
      <span class="id">{id}</span>
      <span class="title">{card?.title ?? "Missing or unreadable"}</span>
    </a>
  );
}

/** A message or a hint, whose backticks mark commands. */
export function WithCode({ text }: { text: string }): JSX.Element {
  return <>{text.split("`").map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part))}</>;
}

export function ProblemNote(props: { problem: Problem; tone?: Tone; children?: ComponentChildren }): JSX.Element {
  const { problem, tone = "red", children } = props;
  return (
    <div class={`problem ${tone}`} role="alert">
      <Icon name="alert" />
      <p>
        <strong>{problem.message}</strong> <WithCode text={problem.hint} />
      </p>
      <code class="code">{problem.code}</code>
      {children}
    </div>
  );
}

export function IconButton(props: { icon: IconName; label: string; class?: string; onClick(): void }): JSX.Element {
  const { icon, label, class: kind = "", onClick } = props;
  return (
    <button type="button" class={`button bare ${kind}`} aria-label={label} title={label} onClick={onClick}>
      <Icon name={icon} />
    </button>
  );
}

export function Empty(props: { icon: IconName; title: string; children: ComponentChildren }): JSX.Element {
  return (
    <div class="empty">
      <Icon name={props.icon} />
      <h2>{props.title}</h2>
      <p>{props.children}</p>
    </div>
  );
}

interface ChoiceProps<Value> {
  name: string;
  options: readonly Value[];
  value: Value | undefined;
  required?: boolean;
  word(option: Value): string;
  onChoose(option: Value): void;
}

export function Choice<Value extends string | number>(props: ChoiceProps<Value>): JSX.Element {
  const { name, options, value, required, word, onChoose } = props;
  return (
    <div class="choice" role="radiogroup" aria-label={name}>
      {options.map((option) => (
        <label key={option}>
          <input
            type="radio"
            name={name}
            required={required}
            checked={option === value}
            onChange={() => onChoose(option)}
          />
          {word(option)}
        </label>
      ))}
    </div>
  );
}
