import { readFileSync } from "node:fs";
import { expect, vi } from "vitest";

export const WAIT = { timeout: 30_000, interval: 20 };

/** Waits until so many followers are connected to a repository's queue. Linux lists each under the socket's path. */
export function queued(repo, followers) {
  const count = () =>
    readFileSync("/proc/net/unix", "utf8")
      .split("\n")
      .filter((line) => line.includes(`${repo.dir}/.git/codifica/queue-`)).length;
  return vi.waitFor(() => expect(count()).toBeGreaterThan(followers), WAIT);
}
