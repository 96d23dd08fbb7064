import * as fc from "fast-check";
import { expect, test } from "vitest";
import { EscapeFilter } from "./escape-filter.ts";

const CODES = [
  "\x1b[0m",
  "\x1b[1;33;40m",
  "\x1b[=3h",
  "\x1b[?25l",
  "\x1b[2 q",
  "\x1b[6n",
  "\x1bc",
  "\x1b7",
  "\x1b(B",
  "\x1b]0;a title\x07",
  "\x1b]8;;file:///\x1b\\",
  "\x1bP+q6E616D65\x1b\\",
  "\x1b[12\x18",
];

test("leaves exactly the text, wherever the chunks are cut", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "[", "m", "0", ";", "\\", " ", "é", "\r", "\n") });
  const pieces = fc.array(fc.tuple(text, fc.constantFrom(...CODES)));
  fc.assert(
    fc.property(pieces, fc.integer({ min: 1, max: 9 }), (pairs, chunkLength) => {
      const stream = pairs.flat().join("");
      const filter = new EscapeFilter();
      let filtered = "";
      for (let start = 0; start < stream.length; start += chunkLength) {
        filtered += filter.push(stream.slice(start, start + chunkLength));
      }
      expect(filtered).toBe(pairs.map(([plain]) => plain).join(""));
    }),
    { seed: 1 },
  );
});

test("keeps a line feed that falls inside a sequence", () => {
  expect(new EscapeFilter().push("a\x1b[1\n;2Hb")).toBe("a\nb");
});

test("recovers from a control string that is never closed", () => {
  expect(new EscapeFilter().push(`\x1b]${"x".repeat(5000)}/ # `)).toMatch(/\/ # $/);
});
