import type { CliCommand } from "../entry.js";

export function boardEntry(): CliCommand {
  return {
    group: "decide",
    summary: "Show the board in a browser, or export it as one HTML file",
    examples: ["board --open", "board --export board.html"],
    fields: {
      port: { type: "count", value: "n", help: "the port on 127.0.0.1; 0 for any free one" },
      open: { type: "flag", help: "open it in the default browser" },
      interval: {
        type: "amount",
        value: "seconds",
        help: "the time between fetches while a page is open; 3 by default",
      },
      export: { type: "text", value: "file", help: "write a read-only copy to this file, and serve nothing" },
    },
    async run(input, invocation) {
      await (await import("./run.js")).runBoard(input, this.fields, invocation);
    },
  };
}
