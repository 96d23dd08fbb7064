/** Turns results into Markdown tables that also line up as plain text. */

import type { Results, Row } from "./results.ts";

type Pair = readonly [subject: string, peer: string];

const PAIRS: Pair[] = [
  ["node", "qemu"],
  ["chromium", "qemu"],
  ["chromium", "node"],
];

function median(values: number[] = []): number {
  const sorted = values.toSorted((left, right) => left - right);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

function geometricMean(values: number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

/** Taken round by round, so that a slow spell of the host weighs on both sides. */
function ratio({ values }: Row, [subject, peer]: Pair): number {
  const peerValues = values.get(peer) ?? [];
  const subjectValues = values.get(subject)?.slice(0, peerValues.length);
  return median(subjectValues?.map((value, round) => value / peerValues[round]));
}

function cells(name: string, values: number[]): string[] {
  return [name, ...values.map((value) => (Number.isNaN(value) ? "" : value.toFixed(2)))];
}

function table(heading: string[], body: string[][]): string {
  const widths = heading.map((_, column) => Math.max(...[heading, ...body].map((row) => row[column].length)));
  const line = (row: string[]): string => {
    const padded = row.map((cell, column) => cell[column === 0 ? "padEnd" : "padStart"](widths[column]));
    return `| ${padded.join(" | ")} |`;
  };
  const rule = widths.map((width, column) => (column === 0 ? "" : ":").padStart(width, "-"));
  return [heading, rule, ...body].map(line).join("\n");
}

export function formatResults({ seconds, figures }: Results, engines: string[]): string {
  const pairs = PAIRS.filter((pair) => pair.every((engine) => engines.includes(engine)));
  const medians = (row: Row): number[] => engines.map((engine) => median(row.values.get(engine)));
  const columns = (row: Row): number[] => [...medians(row), ...pairs.map((pair) => ratio(row, pair))];

  const timings = [...seconds].flatMap(([group, rows]) => {
    const values = rows.map(columns);
    const lines = rows.map((row, index) => cells(row.name, values[index]));
    const means = values[0].map((_, column) => geometricMean(values.map((row) => row[column])));
    return rows.length > 1 ? [...lines, cells(`**${group}, geometric mean**`, means)] : lines;
  });
  const others = figures.map((row) => cells(row.name, medians(row)));
  return [
    ...(timings.length > 0
      ? [table(["Seconds", ...engines, ...pairs.map((pair) => pair.join("/"))], timings)]
      : []),
    ...(others.length > 0 ? [table(["Figures", ...engines], others)] : []),
  ].join("\n\n");
}
