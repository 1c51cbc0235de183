/**
 * Runs a command beside the scripted model server: `node with-model.mjs SCRIPT.json REQUESTS.jsonl PORT COMMAND...`.
 * It must be started in a new network namespace, and refuses to run where there is any interface but loopback.
 */
import { execFileSync, spawn } from "node:child_process";
import { appendFileSync, readFileSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { startModelServer } from "./model-server.mjs";

const [scriptFile, requestsFile, port, program, ...args] = process.argv.slice(2);

// In a new namespace even loopback is down, so no interface is listed.
if (Object.keys(networkInterfaces()).length > 0) throw new Error("This is not a new network namespace.");
execFileSync("ip", ["link", "set", "lo", "up"]);

await startModelServer(JSON.parse(readFileSync(scriptFile, "utf8")), Number(port), (request) =>
  appendFileSync(requestsFile, `${JSON.stringify(request)}\n`),
);
const child = spawn(program, args, { stdio: "inherit" });
process.on("SIGTERM", () => child.kill("SIGTERM"));
child.on("exit", (status) => process.exit(status ?? 1));
