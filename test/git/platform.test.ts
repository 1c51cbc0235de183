/** The Windows branches run here with the flag set by hand. That shows their logic, and not Windows itself. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import {
  findProgram,
  isInside,
  isRunning,
  processStart,
  renameOver,
  samePath,
  signalTree,
  spawnable,
} from "../../src/process/platform.js";
import { script } from "../support/programs.js";
import { newWorld } from "../support/world.js";

test("a process is told from a later one with its id, and ends with all that it started", async () => {
  const child = spawn("sh", ["-c", "sleep 600 & echo $!; wait"], { detached: true });
  const grandchild = Number(await once(child.stdout, "data"));
  const started = processStart(child.pid);
  expect([isRunning(child.pid, started), isRunning(child.pid, `${started}1`)]).toEqual([true, false]);
  expect(signalTree(child.pid, "SIGKILL")).toBe(true);
  await once(child, "close");
  await expect.poll(() => [isRunning(child.pid), isRunning(grandchild)], { timeout: 60_000 }).toEqual([false, false]);
});

test("a program is a file that can be run, and on Windows has an ending", () => {
  const bin = newWorld().folder("bin");
  bin.write({ plain: "", "folder/x": "", "tool.cmd": "" });
  script(bin, "tool", "");
  const found = ["tool", "plain", "folder"].map((name) => findProgram(name, { PATH: bin.dir }));
  expect(found).toEqual([bin.path("tool"), undefined, undefined]);
  expect(findProgram("./tool", {}, bin.dir)).toBe(bin.path("tool"));
  expect(findProgram("tool", { Path: bin.dir }, ".", true)).toBe(bin.path("tool.cmd"));
});

test("on Windows an argument never reaches cmd.exe as a command", () => {
  const bin = newWorld().folder("bin");
  bin.write({
    "agent.cmd": '@ECHO off\r\nSET "_prog=node"\r\n"%_prog%"  "%dp0%\\node_modules\\agent\\cli.js" %*\r\n',
    "own.bat": "@echo %1\r\n",
  });
  const start = (name, ...args) => spawnable(name, args, { PATH: bin.dir }, ".", true);
  const prompt = 'Say "100%"\n& stop';
  expect(start("agent", prompt)).toMatchObject({
    file: process.execPath,
    args: [bin.path("node_modules/agent/cli.js"), prompt],
  });
  expect(start("own", "a & b").args.at(-1)).toBe(`""${bin.path("own.bat")}" "a & b""`);
  expect(() => start("own", prompt)).toThrow(/batch file/);
});

test("on Windows a rename waits for a file that is open", () => {
  let calls = 0;
  const busyTwice = () => {
    if (++calls % 3 !== 0) throw Object.assign(new Error("open"), { code: "EPERM" });
  };
  renameOver("a", "b", true, busyTwice);
  expect(calls).toBe(3);
  expect(() => renameOver("a", "b", false, busyTwice)).toThrow("open");
});

test("paths are compared as places", () => {
  const app = newWorld().folder("app");
  symlinkSync(app.dir, `${app.dir}-link`);
  expect(samePath(`${app.dir}-link/new/`, app.path("new"))).toBe(true);
  const inside = [app.dir, `${app.dir}-link/..x`, `${app.dir}-2`, app.path("..")].map((path) =>
    isInside(app.dir, path),
  );
  expect(inside).toEqual([true, true, false, false]);
});
