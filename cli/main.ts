import { runProgram } from "./program.js";
import { processTerminal } from "./terminal.js";

// It starts once this script has run to its end, since only then can the program's other parts be loaded.
queueMicrotask(async () => {
  // Setting the status, and not exiting, lets a slow pipe take all of the output.
  process.exitCode = await runProgram(process.argv.slice(2), processTerminal());
});
