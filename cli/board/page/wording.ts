/** The ledger's refusals name command-line flags. On the board they have to name the form's fields. */
import type { Problem } from "../../../src/index.js";
import { wordFor } from "./words.js";

const FIELD_FLAGS =
  /(?<![\w`-])--(acceptance|allowed-paths|agent|blocked-by|depends-on|derived-from|description|id|label|not-before|note|owner|parent|priority|reason|state|status|summary|title|to|type|verify)(?![\w-])/g;

/** What to say in place of advice that only a command line can follow. */
const HINTS: [pattern: RegExp, hint: string][] = [
  [/codifica edit \S+ --acceptance/, "Edit the task, and add one."],
  [/--help/, "Correct it, and send the form again."],
  [/codifica status --fetch|--op-id/, "Send the form again. It can land only once."],
  [/codifica resume/, "Resume lets them go on."],
];

function namingFields(text: string): string {
  const fieldOf = (flag: string): string => flag.replace(/-(\w)/g, (_, letter) => letter.toUpperCase());
  return text.replace(FIELD_FLAGS, (_, flag) => `“${wordFor(fieldOf(flag))}”`);
}

export function inFormWords({ code, message, hint }: Problem): Pick<Problem, "message" | "hint"> {
  if (code === "op-id-reused") {
    return {
      message: "An earlier send of this form has landed, without your later changes.",
      hint: "Look at the task. Sending it again makes a second write.",
    };
  }
  // Only a usage error has flags in its message. Any other may quote a user's text.
  const reworded = code === "usage" ? namingFields(message).replace(/^[a-z]+ needs /, "The form needs ") : message;
  const ownHint = HINTS.find(([pattern]) => pattern.test(hint))?.[1];
  const sentences = namingFields(hint.replace(/, with (--[\w-]+)/g, ", under $1")).split(/(?<=\.) /);
  const hasBareFlag = (sentence: string): boolean => /(^| )--\w/.test(sentence.replace(/`.*?`/g, ""));
  return {
    message: reworded.replace("a title, or --from", "a title"),
    hint: ownHint ?? sentences.filter((sentence) => !hasBareFlag(sentence)).join(" "),
  };
}
