import type { Archived } from "../../src/index.js";
import type { Presentation } from "./presentation.js";
import { plural } from "./text.js";
import { renderWritten } from "./writes.js";

export const archivePresentation: Presentation<Archived> = {
  render(data, { out, remark }) {
    const { length } = data.skipped;
    if (length > 0)
      remark(`Left in place, for having a file or a fence of its own: ${plural(length, "finished task")}.`);
    return data.tasks.length > 0 ? renderWritten("Archived", data, out) : "Nothing to archive.";
  },
};
