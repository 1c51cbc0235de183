/** How submitted work gets onto the default branch. */
import type { Config } from "../../model/config.js";
import type { Task } from "../../model/task.js";
import type { TipView } from "../ledger-client.js";
import type { WorkFolder } from "../workspace/workspace.js";

export interface SubmittedWork {
  id: string;
  commit: string;
  /** The ledger as the caller last read it. */
  view: TipView;
  hasChecks: boolean;
  /** Gives the task as this view has it, or throws if its work must no longer land. */
  confirm(view: TipView): Task;
  /** Runs the task's checks on the merged files, and throws if one fails. */
  verify(config: Config, task: Task, folder: WorkFolder): Promise<void>;
}

export interface Landing {
  /** Work that is on the default branch already is left as it is. */
  land(work: SubmittedWork): Promise<void>;
  close(): Promise<void>;
}
