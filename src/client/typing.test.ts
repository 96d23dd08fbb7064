import { expect, test } from "vitest";
import { keyByCode } from "../../worker/devices/input/keys.ts";
import { characterOf } from "../../worker/devices/input/us-layout.ts";
import { strokesOf } from "./typing.ts";

test("all of printable ASCII is typed, on keys that the machine has", () => {
  const text = String.fromCodePoint(...Array.from({ length: 95 }, (_, index) => 32 + index));
  const strokes = strokesOf(text);
  expect(strokes.map(characterOf).join("")).toBe(text);
  expect(strokes.filter(({ code }) => !keyByCode(code))).toEqual([]);
});

test("every kind of line end is one Enter", () => {
  expect(strokesOf("a\r\nb\rc\n\u00a0").map(characterOf).join("")).toBe("a\nb\nc\n ");
});

test("a character without a key is named", () => {
  expect(() => strokesOf("rm 😀")).toThrow("no key for 😀 (U+1F600)");
});
