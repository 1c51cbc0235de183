/** The board's way into the ledger. Its code loads only when a board starts. */

import type { HostOptions } from "../ledger/caller.js";
import type { BoardSource } from "./source.js";

export type * as Board from "./shapes.js";
export type { BoardSource };

export async function openBoardSource(options: HostOptions, fetchSeconds: number): Promise<BoardSource> {
  const { BoardSource } = await import("./source.js");
  return BoardSource.open(options, fetchSeconds);
}
