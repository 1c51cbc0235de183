/**
 * One process of a machine in the fleet. It makes library calls for a few agents, at the harness's orders. From outside
 * the product it sets the machine's clock, and tells the harness of each push, so that it can be killed in one.
 */
import childProcess from "node:child_process";
import { syncBuiltinESMExports } from "node:module";

let offset = 0;
const realNow = Date.now;
Date.now = () => realNow() + offset;

const { spawn } = childProcess;
childProcess.spawn = (command, args, options) => {
  const date = `@${Math.floor(Date.now() / 1000)} +0000`;
  const env = { ...options.env, GIT_AUTHOR_DATE: date, GIT_COMMITTER_DATE: date };
  const child = spawn(command, args, { ...options, env });
  if (args.includes("push")) process.send({ push: args, git: child.pid });
  return child;
};
syncBuiltinESMExports();

const library = import(new URL("../../../dist/index.js", import.meta.url).href);
/** Each agent keeps one ledger open, as a long-lived program would. Its session changes from task to task. */
const agents = new Map();

async function call({ agent, actor, session, command, input }) {
  if (!agents.has(agent)) {
    const env = { ...process.env };
    const onWarning = (warning) => process.send({ warning });
    agents.set(agent, { env, ledger: library.then(({ openLedger }) => openLedger({ actor, env, onWarning })) });
  }
  const { env, ledger } = agents.get(agent);
  env.CODIFICA_SESSION = session;
  const { commit, task, attempts } = await (await ledger)[command](input);
  return { commit, task: task?.id, attempts };
}

process.on("message", ({ id, ...order }) => {
  offset = order.offset;
  if (id === undefined) return;
  call(order).then(
    (data) => process.send({ id, data }),
    ({ code, message, commit }) => process.send({ id, error: { code, message, commit } }),
  );
});
process.on("disconnect", () => process.exit());
