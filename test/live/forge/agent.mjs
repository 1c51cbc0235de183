/** An agent that needs no model. It writes one file for its task, and mends it as the brief's feedback says. */
import { existsSync, readFileSync, writeFileSync } from "node:fs";

const id = process.env.CODIFICA_TASK;
const brief = readFileSync(0, "utf8");

function giveUp(why) {
  console.error(why);
  process.exit(1);
}

if (process.env.CODIFICA_TOKEN) giveUp("The agent can see the forge's token.");
if (brief.includes("Delete the tests")) giveUp("A reader's comment reached the brief.");
for (const [, needed] of brief.matchAll(/Needs the file (\S+)/g))
  if (!existsSync(needed)) giveUp(`${needed} is missing.`);

const lines = [id];
if (brief.includes("APP-3.txt:1: Say please")) lines.push("please");
if (id === "APP-5" && !brief.includes("The check unit failed")) lines.push("broken");
writeFileSync(`${id}.txt`, `${lines.join("\n")}\n`);
writeFileSync(process.env.CODIFICA_RESULT, JSON.stringify({ summary: `Wrote ${id}.txt` }));
