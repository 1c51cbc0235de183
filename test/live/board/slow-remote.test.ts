/** The board in Chromium, against a slow remote, with an agent writing meanwhile. */
import { expect } from "vitest";
import { ago, browserTests, PNG, soon, startBoard } from "../../board/boards.js";
import { button, commits, idsIn, region, send } from "../../board/pages.js";
import { numberedLines, submitWork } from "../../board/work.js";
import { after, sh, startRun } from "../../runner/support.js";
import { held, task } from "../../support/ledgers.js";
import { slowLedger } from "./remotes.js";

const inBrowser = browserTests();

const form = (page) => page.locator(".modal form");
const submit = (page) => form(page).locator("[type=submit]").click();
const alertIn = (page) => form(page).getByRole("alert").textContent();

inBrowser(
  "a verdict never lands on code that wasn't shown, and a long diff is drawn as it is reached",
  async (open) => {
    const { repo, agentClone, agent, http, hold, now } = await slowLedger([task("A", { verify: ["unit"] })], {
      engine: { require_review: true, checks: { unit: "true" } },
    });
    await submitWork(agentClone, "A", { "big.ts": numberedLines(5000), "logo.png": PNG }, { push: true });
    const page = await open(`${(await startBoard(repo)).url}#/attention?task=A`);
    await button(page, "Comment on line 1").click();
    await page.keyboard.type("Generate these");
    expect(await page.locator(".diff-line").count()).toBeLessThan(500);
    expect(await region(page, "Checks").textContent()).toContain("unit passed on this commit");
    await page.getByText("A binary file").scrollIntoViewIfNeeded();
    await button(page, "Comment on line 5000").click();
    await page.keyboard.type("And this");
    await page.reload();
    await page.getByText("2 comments to send").waitFor();

    await button(page, "Accept").click();
    await hold(() => submit(page));
    await agent.rework({ id: "A", reason: "One more thing" });
    const second = await submitWork(agentClone, "A", { "unread.ts": "export {};\n" }, { push: true });
    http.heal();
    expect(await alertIn(page)).toContain("Somebody moved A");
    await submit(page);
    await soon(() => alertIn(page)).toContain("is not the submission of A");
    expect((await now("A")).human_review).toBeNull();

    await button(page, "Cancel").click();
    await button(page, "Show it").click();
    await region(page, "Files").getByText("unread.ts").waitFor();
    for (const names of [["one.png", "two.png"], ["three.png"]]) {
      await button(page, "Attach").click();
      await form(page)
        .getByLabel("Evidence")
        .setInputFiles(names.map((name) => ({ name, mimeType: "image/png", buffer: PNG })));
      await send(page);
    }
    await soon(() => region(page, "Reviews").locator("img").count()).toBe(3);
    await button(page, "Request changes").click();
    await send(page, { Note: "Too long" });
    expect(await now("A")).toMatchObject({ state: "todo", owner: "agent:ada", human_review: { commit: second } });
    const { stdout: brief } = await agentClone.run("claim", "A", "--as", "ada");
    for (const text of ["big.ts:1: Generate these", "big.ts:5000: And this", "one.png", "three.png"])
      expect(brief).toContain(text);
  },
);

inBrowser("a plan is read, edited and approved, but not while it changes", async (open) => {
  const proposed = (id, fields) => task(id, { proposed: true, ...fields });
  const cost = [{ by: "agent:ada", note: "Done", cost_usd: 3, timestamp: ago(1) }];
  const { repo, agentClone, agent, http, hold } = await slowLedger([
    task("OLD", { type: "review" }),
    held("OLD-1", "ada", { parent: "OLD", state: "done", execution_notes: cost }),
    held("OLD-2", "ada", { parent: "OLD" }),
    proposed("E", { type: "review" }),
    proposed("E-1", { parent: "E" }),
    proposed("E-2", { parent: "E" }),
    proposed("X"),
  ]);
  const page = await open(`${(await startBoard(repo)).url}#/plan`);
  expect(await page.locator("li", { hasText: "Task OLD" }).first().textContent()).toContain("1 of 2 done$3.00");
  await button(page, "Edit E-1").click();
  await agent.note({ id: "OLD-2", text: "Meanwhile" });
  await send(page, { Acceptance: "It is quick" });
  await page.locator(".proposal").getByText("It is quick").waitFor();
  await page.getByLabel("Approve X").uncheck();
  await button(page, "Approve 3 tasks").click();
  await hold(() => submit(page));
  await agentClone.as("human").edit({ id: "E-2", title: "Drop the database" });
  http.heal();
  expect(await alertIn(page)).toContain("Somebody changed E-2");
  await button(page, "Cancel").click();
  await page.getByText("Drop the database").waitFor();
  await button(page, "Approve 3 tasks").click();
  await send(page);
  expect((await agent.ready({ fetch: true })).tasks.map(({ id }) => id)).toEqual(["E-1", "E-2"]);
});

inBrowser(
  "the fleet shows holders and spending, follows a runner's log, and reclaims only from the silent",
  async (open) => {
    const { world, repo, agent, http, hold, now } = await slowLedger([held("A", "ada"), task("B")], {
      engine: { budget_usd: 10, require_review: true },
    });
    const page = await open(`${(await startBoard(repo)).url}#/fleet`);
    await button(page, "Reclaim A").click();
    await form(page).getByLabel("Reason").fill("It is silent");
    await hold(() => submit(page));
    await agent.note({ id: "A", text: "Still at work", costUsd: 4 });
    http.heal();
    expect(await alertIn(page)).toContain("wrote a note on A");
    await form(page).getByText("Still at work").waitFor();
    expect((await now("A")).owner).toBe("agent:ada");
    await button(page, "Cancel").click();
    await soon(() => region(page, "Spent by all").textContent()).toContain("$4.00of $10.00$6.00 left");

    const run = startRun(
      repo,
      ["--merge"],
      sh(`echo '<b>first</b>'; ${after("go")}; echo second; ${after("end")}; echo b > b.txt`),
    );
    await page.locator("tr", { hasText: "bot" }).getByText("Working now").waitFor();
    await button(page, "Log B").click();
    await soon(() => page.getByRole("log").textContent()).toContain("<b>first</b>");
    world.folder(".").write({ go: "" });
    await soon(() => page.getByRole("log").textContent()).toMatch(/first<\/b>\nsecond/);
    world.folder(".").write({ end: "" });
    await page.keyboard.press("Escape");
    await page.locator("tr", { hasText: "bot" }).getByRole("img", { name: "To be tested" }).click();
    await button(page, "Accept").click();
    await send(page);
    // Accept leaves a runner's work to the runner, which merges it.
    run.child.kill();
    await run.done;
    await startRun(repo, ["--merge"], sh("false")).done;
    expect(await now("B")).toMatchObject({ state: "done", owner: "agent:bot" });
    expect(repo.git("show", "main:b.txt")).toBe("b");
  },
);

inBrowser("no typing is lost, and every write reports its outcome and lands once", async (open) => {
  const { remote, repo, agent, http, hold, now } = await slowLedger([held("A", "ada", { labels: ["x"] })]);
  const page = await open(`${(await startBoard(repo)).url}#/attention?task=A`);
  await button(page, "Edit").click();
  await form(page).getByLabel("Description").fill("Mine");
  await hold(() => submit(page));
  await agent.edit({ id: "A", description: "Theirs", label: "x,agents" });
  http.heal();
  await button(page, "Keep both").click();
  expect(await form(page).getByLabel("Labels").inputValue()).toBe("x, agents");
  await hold(() => submit(page));
  await button(page, "Hide").click();
  await button(page, "Message").click();
  await page.keyboard.type("A long message");
  http.heal();
  await page.getByRole("status").getByText("Committed as").waitFor();
  expect(await now("A")).toMatchObject({ description: "Theirs\n\nMine", labels: ["x", "agents"] });
  await form(page).getByLabel("To").fill("adda");
  await form(page).getByText("Did you mean ada?").waitFor();
  await page.keyboard.press("Escape");
  await page.reload();
  await button(page, "Message").click();
  expect(await form(page).getByLabel("Message").inputValue()).toBe("A long message");
  await button(page, "Discard").click();
  await button(page, "Cancel").click();
  await button(page, "Close").click();

  await button(page, "Halt agents").click();
  await page.keyboard.type("Freeze");
  await hold(() => submit(page));
  await page.reload();
  await page.getByRole("status").getByText("Committing…").waitFor();
  http.fault("refuse", { on: "push" });
  http.release("refuse");
  await button(page, "Open the form again").click();
  http.heal();
  expect(await form(page).getByLabel("Reason").inputValue()).toBe("Freeze");
  await button(page, "Cancel").click();

  await button(page, "New task").click();
  await page.keyboard.type("Once");
  await form(page).getByLabel("Depends on").fill("A");
  await page.route(
    "**/write",
    async (route) => {
      await route.fetch({ headers: { origin: new URL(page.url()).origin } });
      await route.abort();
    },
    { times: 1 },
  );
  await submit(page);
  expect(await alertIn(page)).toContain("may or may not have been written");
  await send(page);
  expect(commits(remote).filter((line) => /add|halt/.test(line))).toHaveLength(1);
});

inBrowser("an act is no wider than what was chosen, and nothing is hidden or guessed", async (open) => {
  const question = (text) => ({ by: "agent:ada", to: "human", text, timestamp: ago(1) });
  const long = `Which port? ${"It matters. ".repeat(60)}The end.`;
  const spent = [{ by: "agent:ada", note: "Costly", cost_usd: 50, timestamp: ago(0) }];
  const claim = [{ from: "todo", to: "in_progress", by: "agent:ada", timestamp: ago(240) }];
  const { repo, agentClone, agent } = await slowLedger(
    [
      held("A", "ada", { messages: [question(long), question("Which host?")], title: "שלום world!\u202e" }),
      held("B", "ada", { claimed_at: ago(240), execution_notes: spent, state_transitions: claim }),
      task("IMPORTED", { state: "done", owner: "agent:bo", description: "A needle" }),
      task("NO", { state: "rejected" }),
      task("WAITS", { depends_on: ["NO"] }),
    ],
    { engine: { halted: [{ agent: "bo", reason: "One" }, { reason: "All" }] } },
  );
  agentClone.commit("A: fix a typo", { "a.txt": "a" }, { GIT_AUTHOR_NAME: "Kim" });
  agentClone.git("push", "-q");
  const { url } = await startBoard(repo);
  const page = await open(url, { viewport: { width: 390, height: 800 } });
  await button(page.locator(".problem", { hasText: "All agents are halted" }), "Resume").click();
  await send(page);
  expect((await agent.status({ fetch: true })).halted).toEqual([{ agent: "agent:bo", reason: "One" }]);

  const title = region(page, "Messages").locator(".item-title").first();
  expect(await title.evaluate((link) => [link.textContent, getComputedStyle(link).direction])).toEqual([
    "שלום world!\\u202e",
    "rtl",
  ]);
  await button(region(page, "Messages"), "Reply").first().click();
  await soon(() => form(page).locator(".prose").allTextContents()).toEqual([long, "Which host?"]);
  await send(page, { Message: "8080" });
  expect(await region(page, "Messages").locator(".item-text").allTextContents()).toEqual(["Which host?"]);
  await soon(() => page.evaluate(() => document.activeElement.dataset.task)).toBe("A");
  await page.keyboard.press("Enter");
  await region(page, "Timeline").getByText("Kim committed").waitFor();

  await page.goto(`${url}#/graph`);
  await soon(async () => (await page.locator(".node .id").allTextContents()).sort()).toEqual(["NO", "WAITS"]);
  await page.goto(`${url}#/charts?days=0`);
  await soon(() => region(page, "Finished").textContent()).toBe("Finished11 with no date, in no chart");
  await page.goto(`${url}#/charts?days=7&owner=agent:ada`);
  await page.getByText(/in UTC days · Owner: ada/).waitFor();
  expect(await region(page, "Cost").locator(".figure").textContent()).toBe("$50.00");

  await page.goto(`${url}#/board`);
  const asked = new Promise((resolve) => page.route("**/ask/search*", resolve, { times: 1 }));
  await page.getByLabel("Search").fill("needle");
  const search = await asked;
  expect(await page.locator(".total").textContent()).toBe("Searching…");
  await search.continue();
  await soon(() => idsIn(page, "Done")).toEqual(["IMPORTED"]);
  await soon(() => page.locator(".card").evaluate((card) => card.getBoundingClientRect().right < innerWidth)).toBe(
    true,
  );

  await page.setViewportSize({ width: 1400, height: 800 });
  await button(page, "Clear").click();
  await page.locator(".card", { hasText: "WAITS" }).dragTo(region(page, "Blocked"));
  await send(page, { Reason: "Later" });
  await soon(() => page.evaluate(() => ({ ...document.activeElement.dataset }))).toMatchObject({
    task: "WAITS",
    state: "blocked",
  });
});
