/** Reading and using the board's page in tests. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

export const region = (page, name) => page.getByRole("region", { name, exact: true });
export const button = (scope, name) => scope.getByRole("button", { name, exact: true });
export const idsIn = (page, column) => region(page, column).locator(".card .id").allTextContents();
export const commits = (remote) =>
  remote
    .git("log", "--reverse", "--format=%s, by %(trailers:key=Codifica-Actor,valueonly,separator=)")
    .split("\n")
    .slice(1);

/** Fills the open form, sends it, and waits until it has gone. */
export async function send(page, fields = {}) {
  const form = page.locator(".modal form");
  for (const [label, text] of Object.entries(fields)) await form.getByLabel(label, { exact: true }).fill(text);
  await form.locator("[type=submit]").click();
  await form.waitFor({ state: "detached" });
}

export const AXE = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

/** What axe finds wrong with the page as it is: WCAG 2.1 A and AA, and its best practices. */
export async function accessibilityFaults(page) {
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(AXE);
  const { violations, passes } = await page.evaluate("axe.run()");
  if (passes.length === 0) throw new Error("axe checked nothing.");
  return violations.flatMap(({ id, nodes }) =>
    nodes.map(({ target, failureSummary }) => `${id} ${target}: ${failureSummary}`),
  );
}

/** Elements that are wider than their place, and shouldn't scroll sideways. */
export function overflowing(page) {
  return page
    .locator("html, .scroll, .top, .sheet, .sheet > header, .modal, .fleet")
    .evaluateAll((all) => all.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.className));
}
