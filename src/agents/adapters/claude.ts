/** Claude Code, as `claude -p`. */
import type { AgentAdapter, AgentFault } from "../adapter.js";
import { simpleCommands } from "../commands.js";
import type { JsonNode } from "../events.js";
import { claudeFolder } from "../folders.js";
import { describeToolCall, EventOutput } from "../output.js";

const CAUSES: Record<string, AgentFault["cause"]> = {
  authentication_failed: "cannot-start",
  billing_error: "no-credit",
  rate_limit: "rate-limit",
  server_error: "outage",
};

class ClaudeOutput extends EventOutput {
  #requestId = "";
  #cause: AgentFault["cause"] | undefined;

  protected onEvent(event: JsonNode): string | undefined {
    switch (event.text("type")) {
      case "stream_event":
        return this.#onStream(event.at("event"));
      case "assistant":
        return this.#onMessage(event);
      case "result":
        return this.#onResult(event);
      case "system":
        if (event.text("subtype") === "api_retry") return this.#onRetry(event);
        return event.text("subtype") === "permission_denied" ? `Denied: ${event.text("tool_name")}` : undefined;
      default:
        return undefined;
    }
  }

  #onRetry(event: JsonNode): string {
    const [kind = "unknown", status] = [event.text("error"), event.amount("error_status")];
    const message = `The request to the model failed (${status ?? "no answer"}, ${kind}), and is being tried again.`;
    this.onRetry({ message, status, cause: CAUSES[kind] ?? "outage" });
    return message;
  }

  /** Only these events have a request's final count of output tokens. */
  #onStream(event: JsonNode): undefined {
    if (event.text("type") === "message_start") {
      this.#requestId = event.text("message.id") ?? "";
      const cacheRead = event.count("message.usage.cache_read_input_tokens");
      const cacheWrite = event.count("message.usage.cache_creation_input_tokens");
      const input = event.count("message.usage.input_tokens") + cacheRead + cacheWrite;
      this.usage.record(this.#requestId, {
        model: event.text("message.model"),
        input,
        output: 0,
        cacheRead,
        cacheWrite,
      });
    }
    const started = event.text("type") === "message_delta" && this.usage.get(this.#requestId);
    if (started) this.usage.record(this.#requestId, { ...started, output: event.count("usage.output_tokens") });
  }

  #onMessage(event: JsonNode): string | undefined {
    const error = event.text("error");
    this.#cause = error === undefined ? undefined : CAUSES[error];
    const lines = event.entries("message.content").map(([, block]) => {
      if (block.text("type") === "tool_use") return describeToolCall(block.text("name"), block.at("input"));
      if (error === undefined) this.message = block.text("text") ?? this.message;
      return block.text("text");
    });
    return lines.filter(Boolean).join("\n") || undefined;
  }

  #onResult(event: JsonNode): undefined {
    const models = event.entries("modelUsage");
    if (models.length > 0) this.usage.clear();
    for (const [model, used] of models) {
      const cacheRead = used.count("cacheReadInputTokens");
      const cacheWrite = used.count("cacheCreationInputTokens");
      const input = used.count("inputTokens") + cacheRead + cacheWrite;
      const usage = { model, input, output: used.count("outputTokens"), cacheRead, cacheWrite };
      this.usage.record(model, usage, used.amount("costUSD"));
    }
    if (event.at("is_error").value !== true) {
      this.message = event.text("result") ?? this.message;
      return;
    }
    const message = event.text("result") ?? event.text("errors.0") ?? event.text("subtype") ?? "It reported an error.";
    this.error = { message, status: event.amount("api_error_status"), cause: this.#cause };
  }
}

export const claude: AgentAdapter = {
  name: "claude",
  launch({ mode, model, commands, writable = [], maxCostUsd }) {
    const tools = ["Read", "Glob", "Grep"];
    if (mode === "edit") tools.push("Edit", "Write", "NotebookEdit");
    if (mode === "edit" || commands.length > 0) tools.push("Bash");
    const escaped = simpleCommands(commands).map((command) => command.replace(/[\\()]/g, "\\$&"));
    const allow = escaped.flatMap((command) => [`Bash(${command})`, `Bash(${command} *)`]);
    const command = [
      ...["claude", "-p", "--output-format", "stream-json", "--verbose", "--include-partial-messages"],
      ...["--permission-mode", mode === "edit" ? "acceptEdits" : "dontAsk", "--strict-mcp-config"],
      ...["--tools", tools.join(","), "--settings", JSON.stringify({ permissions: { allow } })],
    ];
    if (model) command.push(`--model=${model}`);
    if (maxCostUsd) command.push("--max-budget-usd", String(maxCostUsd));
    if (mode === "edit") for (const folder of writable) command.push("--add-dir", folder);
    return { command, env: {} };
  },
  output: () => new ClaudeOutput(),
  statePaths: (env) => (env.CLAUDE_CONFIG_DIR ? [claudeFolder(env)] : [claudeFolder(env), `${claudeFolder(env)}.json`]),
};
