import type { Archived, ArchiveInput } from "../api/insights.js";
import { manyTasks } from "../ledger/writing.js";
import { archive, unmovable } from "../operations/writes/archive.js";
import type { Command } from "./command.js";
import { writer } from "./write.js";

export const archiveCommand: Command<ArchiveInput, Archived> = {
  ...writer(archive, (outcome): Archived => ({ ...manyTasks(outcome), skipped: unmovable(outcome.snapshot) })),
  barredBy: ["halted", "role-denied"],
};
