import { expect, test } from "vitest";
import { formatResults } from "./report.ts";
import { Results } from "./results.ts";

function tableOf(results: Results) {
  const lines = formatResults(results, ["qemu", "node"]).split("\n");
  return lines.filter((line) => /\w/.test(line)).map((line) => line.split(/\s*\|\s*/).slice(1, -1));
}

test("ratios are medians of the rounds' own ratios, and a group ends with its geometric mean", () => {
  const results = new Results();
  for (const [qemu, node] of [
    [1, 2],
    [2, 10],
    [4, 8],
  ]) {
    results.addSeconds("programs", "first", "qemu", qemu);
    results.addSeconds("programs", "first", "node", node);
    results.addSeconds("programs", "second", "qemu", 8);
    results.addSeconds("programs", "second", "node", 1);
  }
  results.addFigure("size", "node", 7);
  expect(tableOf(results)).toEqual([
    ["Seconds", "qemu", "node", "node/qemu"],
    ["first", "2.00", "8.00", "2.00"],
    ["second", "8.00", "1.00", "0.13"],
    ["**programs, geometric mean**", "4.00", "2.83", "0.50"],
    ["Figures", "qemu", "node"],
    ["size", "", "7.00"],
  ]);
});

test("an answer that differs from the first is refused", () => {
  const results = new Results();
  results.checkAnswer("sum", "qemu", "3");
  results.checkAnswer("sum", "node", "3");
  expect(() => results.checkAnswer("sum", "chromium", "4")).toThrow('"4" on chromium, but "3" on qemu');
});
