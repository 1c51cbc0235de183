/** Both versions of a field that somebody else changed while the person was editing it. */
import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Field } from "../../../../src/host.js";
import { wordFor } from "../words.js";
import type { Value } from "./values.js";

interface ClashProps {
  name: string;
  field: Field;
  mine: Value | undefined;
  theirs: Value | undefined;
  onChoose(value: Value): void;
}

/** Both versions in one, where the field can hold that. */
function combined({ type }: Field, theirs: Value, mine: Value): Value | undefined {
  if (type === "prose") return [theirs, mine].filter(Boolean).join("\n\n");
  if (type === "texts") return [...new Set([theirs, mine].flat() as string[])].filter(Boolean);
  if (type !== "names") return undefined;
  const names = `${theirs},${mine}`.split(",").map((name) => name.trim());
  return [...new Set(names)].filter(Boolean).join(", ");
}

export function Clash({ name, field, mine = "", theirs = "", onChoose }: ClashProps): JSX.Element {
  const both = combined(field, theirs, mine);
  const ref = useRef<HTMLFieldSetElement>(null);
  useLayoutEffect(() => {
    ref.current?.scrollIntoView({ block: "nearest" });
    // The field takes this place once a version is chosen.
    return () => queueMicrotask(() => document.getElementById(`field-${name}`)?.focus());
  }, []);
  const version = (value: Value, choice: string): JSX.Element => (
    <div class="version">
      <p dir="auto">{[value].flat().filter(Boolean).join("\n") || <i>Empty</i>}</p>
      <button type="button" class="button" onClick={() => onChoose(value)}>
        {choice}
      </button>
    </div>
  );
  return (
    <fieldset ref={ref} class="clash">
      <legend>{wordFor(name)}</legend>
      {version(theirs, "Keep theirs")}
      {version(mine, "Keep mine")}
      {both !== undefined && (
        <button type="button" class="link" onClick={() => onChoose(both)}>
          Keep both
        </button>
      )}
    </fieldset>
  );
}
