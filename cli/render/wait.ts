import type { Waited } from "../../src/index.js";
import type { Output } from "../terminal.js";
import { oneLine, paintState } from "./text.js";

export function renderWaited({ tasks }: Waited, { colors }: Output): string {
  return tasks
    .map(
      ({ id, state, title }) => `${colors.bold(oneLine(id))} is ${paintState(state, colors)(state)}: ${oneLine(title)}`,
    )
    .join("\n");
}
