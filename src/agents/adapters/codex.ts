/** Codex, as `codex exec`. It has no list of allowed commands: its own sandbox confines whatever the model runs. */
import { join } from "node:path";
import type { AgentAdapter } from "../adapter.js";
import { type JsonNode, namesIn, SessionLog } from "../events.js";
import { codexFolder } from "../folders.js";
import { describeToolCall, EventOutput } from "../output.js";

/** Sessions are in `sessions/YEAR/MONTH/DAY`, and a running one is among the newest. */
function findSession(folder: string, threadId: string, depth = 3): string | undefined {
  const names = namesIn(folder).sort().reverse();
  if (depth === 0) {
    const name = names.find((each) => each.endsWith(`${threadId}.jsonl`));
    return name && join(folder, name);
  }
  for (const name of names.slice(0, 2)) {
    const found = findSession(join(folder, name), threadId, depth - 1);
    if (found) return found;
  }
  return undefined;
}

class CodexOutput extends EventOutput {
  #log: SessionLog | undefined;
  #requests = 0;
  #counted = 0;

  constructor(
    private model: string | undefined,
    private readonly sessions: string,
  ) {
    super();
  }

  protected onEvent(event: JsonNode): string | undefined {
    const item = event.at("item");
    switch (event.text("type")) {
      case "thread.started": {
        const threadId = event.text("thread_id");
        if (threadId) this.#log = new SessionLog(() => findSession(this.sessions, threadId));
        return undefined;
      }
      case "item.started":
        return item.text("command") && describeToolCall("shell", item);
      case "item.completed":
        if (item.text("type") === "file_change") return describeToolCall("edit", item.at("changes.0"));
        if (item.text("type") !== "agent_message") return item.text("message");
        this.message = item.text("text");
        return this.message;
      case "turn.completed":
        this.readSessionLog();
        this.#log = undefined;
        if (event.count("usage.input_tokens") > this.usage.tokens.input) {
          this.usage.clear();
          this.#record(event.at("usage"));
        }
        return undefined;
      case "turn.failed":
        this.error = { message: event.text("error.message") ?? "It reported an error." };
        return undefined;
      case "error": {
        const message = event.text("message");
        if (message?.startsWith("Reconnecting")) this.onRetry({ message });
        return message;
      }
      default:
        return undefined;
    }
  }

  /** The output counts tokens only when the turn ends well, and never names the model. The session's file does both. */
  protected override readSessionLog(): void {
    for (const event of this.#log?.newEvents() ?? []) {
      if (event.text("type") === "turn_context") this.model = event.text("payload.model") ?? this.model;
      // The same count is written again when only the rate limits change.
      const total = event.count("payload.info.total_token_usage.total_tokens");
      if (total <= this.#counted) continue;
      this.#counted = total;
      this.#record(event.at("payload.info.last_token_usage"));
    }
  }

  #record(usage: JsonNode): void {
    this.usage.record(String(this.#requests++), {
      model: this.model,
      input: usage.count("input_tokens"),
      output: usage.count("output_tokens"),
      cacheRead: usage.count("cached_input_tokens"),
      cacheWrite: usage.count("cache_write_input_tokens"),
    });
  }
}

export const codex: AgentAdapter = {
  name: "codex",
  launch({ mode, model, writable = [] }) {
    const command = ["codex", "exec", "--json", "--sandbox", mode === "edit" ? "workspace-write" : "read-only"];
    command.push("--config", 'approval_policy="never"');
    // The server that `setup` installs would let the model claim other tasks. Codex wants a command even for one that is off.
    command.push(
      "--config",
      'mcp_servers.codifica.command="codifica"',
      "--config",
      "mcp_servers.codifica.enabled=false",
    );
    if (model) command.push(`--model=${model}`);
    if (mode === "edit") for (const folder of writable) command.push("--add-dir", folder);
    return { command: [...command, "-"], env: {} };
  },
  output: ({ model, env }) => new CodexOutput(model, join(codexFolder(env), "sessions")),
  statePaths: (env) => [codexFolder(env)],
};
