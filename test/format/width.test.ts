import stringWidth from "string-width";
import { expect, test } from "vitest";
import { widthOf } from "../../cli/render/text.js";

test("text is as wide as the library says, also where the library isn't asked", () => {
  const texts = Array.from({ length: 0x2600 }, (_, code) => `a${String.fromCharCode(code).repeat(2)}a`);
  expect(texts.filter((text) => widthOf(text) !== stringWidth(text))).toEqual([]);
  expect(["Café — naïve", "日本語", "e\u0301", "↔\ufe0f"].map(widthOf)).toEqual([12, 6, 1, 2]);
});
