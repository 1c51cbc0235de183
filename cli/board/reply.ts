import { asCodificaError, type Board, type BoardSource } from "../../src/host.js";
import type { HistoryAudit } from "./history-audit.js";

/** What a page's questions are answered from. */
export interface Sources {
  source: BoardSource;
  audit: HistoryAudit;
}

export function answerTo({ source, audit }: Sources, question: Board.PageQuestion, word: string): Promise<unknown> {
  if (question === "audit") return audit.errors();
  return question === "outcome" ? source.outcome(word) : source.ask(question, word);
}

/** An answer or a failure, in the envelope that `--json` uses. */
export async function replyOf<Data>(answer: () => Data | Promise<Data>): Promise<Board.PageReply<Data>> {
  try {
    return { ok: true, data: await answer() };
  } catch (error) {
    return { ok: false, error: asCodificaError(error).toJSON() };
  }
}
