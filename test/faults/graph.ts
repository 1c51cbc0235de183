/** Seeded randomness, and the graph of tasks that a drain works through. */
import { task } from "../support/ledgers.js";

/** Mulberry32. Gives whole numbers below its argument. */
export function seeded(seed) {
  let state = seed;
  return (below) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * below);
  };
}

/** The first `width` tasks are ready, and each later one waits for one to three earlier ones. */
export function graph(count, width, random) {
  return Array.from({ length: count }, (_, i) => {
    const earlier = i < width ? [] : Array.from({ length: 1 + random(3) }, () => `T-${1 + random(i)}`);
    return task(`T-${i + 1}`, { type: "investigate", ...(i >= width && { depends_on: [...new Set(earlier)] }) });
  });
}
