import fc from "fast-check";
import { expect, test } from "vitest";
import { mayOverlap } from "../../src/model/glob.js";
import { GlobIndex } from "../../src/rules/policy/glob-index.js";

const name = fc.constantFrom("a", "b", "ab", "*", "**", "a*", "*b", "*.ts", "a.ts", "?", "[ab]", "{a,b.ts}");
const glob = fc.array(name, { minLength: 1, maxLength: 4 }).map((names) => names.join("/"));

test("the index of globs finds an overlap exactly where comparing every pair does", () => {
  const property = fc.property(fc.array(glob, { maxLength: 6 }), glob, (globs, wanted) => {
    const index = new GlobIndex();
    for (const [at, each] of globs.entries()) index.add(each, at);
    const first = index.firstOverlap(wanted, (at) => at !== 0);
    expect(first !== undefined).toBe(globs.slice(1).some((each) => mayOverlap(each, wanted)));
    if (first) expect([globs[first.value], mayOverlap(first.glob, wanted)]).toEqual([first.glob, true]);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});
