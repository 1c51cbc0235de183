import type { CliCommand } from "../entry.js";

export function mcpEntry(): CliCommand {
  return {
    group: "team",
    summary: "Serve one agent's loop as MCP tools, over stdin and stdout",
    examples: ["mcp --as builder", "-C ~/app mcp --as builder"],
    fields: {},
    async run(_, invocation) {
      // Stdout belongs to the protocol.
      invocation.json = false;
      await (await import("./server.js")).serve(invocation.options);
    },
  };
}
