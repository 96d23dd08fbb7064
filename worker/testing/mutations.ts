/** Small changes to valid input, which get much further into a parser than random input does. */

import fc from "fast-check";

const LINE = 16;
const MOST_CHANGES = 4;
const EDGES = [7, 8, 9, 15, 16, 20, 24, 31, 32, 40, 53, 63, 64].flatMap((bits) => {
  const power = 1n << BigInt(bits);
  return [power - 1n, power];
});
const NUMBERS = [0n, 1n, 2n, -1n, ...EDGES];

const anyOf = <Item>(items: readonly Item[]) => fc.noBias(fc.nat(items.length - 1)).map((at) => items[at]);
const several = <Item>(item: fc.Arbitrary<Item>) => fc.array(item, { minLength: 1, maxLength: MOST_CHANGES });

/** Where a file has structure: lines of one repeated byte are padding or payload. */
function busyLines(sample: Uint8Array) {
  const starts = [0];
  for (let at = 1; at < sample.length; at++) {
    const start = at - (at % LINE);
    if (sample[at] !== sample[at - 1] && starts.at(-1) !== start) starts.push(start);
  }
  return starts;
}

export type ByteChange =
  { cutAt: number } | { at: number; width: number; isBigEndian: boolean; adds: boolean; value: bigint };

export function byteChanges(sample: Uint8Array): fc.Arbitrary<ByteChange[]> {
  const lines = busyLines(sample);
  const line = fc.oneof(anyOf(lines), anyOf(lines.slice(0, 8)));
  const at = fc.tuple(line, fc.noBias(fc.nat(LINE + LINE / 2))).map(([start, offset]) => start + offset);
  const value = fc.oneof(anyOf(NUMBERS), fc.bigInt(-64n, 255n));
  const field = fc.record({
    at,
    width: anyOf([1, 1, 2, 4, 4, 8]),
    isBigEndian: fc.boolean(),
    adds: fc.boolean(),
    value,
  });
  return several(fc.oneof({ arbitrary: field, weight: 15 }, fc.record({ cutAt: at })));
}

export function withByteChanges(sample: Uint8Array, changes: readonly ByteChange[]) {
  let bytes = new Uint8Array(sample);
  for (const change of changes) {
    if ("cutAt" in change) {
      bytes = bytes.subarray(0, change.cutAt);
      continue;
    }
    const { at, width, isBigEndian, adds, value } = change;
    const start = at - (at % Math.min(width, 4));
    const field = bytes.subarray(start, start + width);
    if (isBigEndian) field.reverse();
    const sum = value + (adds ? field.reduceRight((total, byte) => (total << 8n) | BigInt(byte), 0n) : 0n);
    field.set(field.map((_, index) => Number(BigInt.asUintN(8, sum >> BigInt(8 * index)))));
    if (isBigEndian) field.reverse();
  }
  return bytes;
}

const TOKEN = /\w+|\W/gu;
const ODD_WORDS = [
  ...` \t\r\n\0"'\\/,.:;=-+*%$#(){}[]<>&|?@^`.split(""),
  "",
  "..",
  "%zz",
  "é",
  "\u{1f4be}",
  "\ud800",
  "__proto__",
  "constructor",
  "NaN",
  "1e999",
  "0.5",
  "9".repeat(400),
  // Long runs find recursion without a limit, and patterns that backtrack.
  ..."a (-".split("").map((character) => character.repeat(20_000)),
];
const ODD_NUMBERS = NUMBERS.flatMap((value) => [`${value}`, value.toString(16), `0x${value.toString(16)}`]);

/** A sample in which some words or marks have given way to others, or have others put before them. */
export function mutatedText(samples: readonly string[]): fc.Arbitrary<string> {
  const known = samples.flatMap((sample) => sample.match(TOKEN) ?? []);
  const word = fc.oneof(anyOf(known), anyOf(ODD_WORDS), anyOf(ODD_NUMBERS));
  const change = fc.tuple(fc.noBias(fc.nat()), word, anyOf([1, 1, 1, 0]));
  const changes = fc.oneof(
    change.map((only) => [only]),
    several(change),
  );
  return fc.tuple(anyOf(samples), changes).map(([sample, chosen]) => {
    const tokens: string[] = sample.match(TOKEN) ?? [];
    for (const [place, text, removed] of chosen) tokens.splice(place % (tokens.length + 1), removed, text);
    return tokens.join("");
  });
}

type Path = readonly string[];
export type JsonChange = [path: Path, value: unknown];

function* entriesIn(value: unknown, path: Path = []): Generator<JsonChange> {
  if (typeof value !== "object" || value === null) return;
  for (const [key, child] of Object.entries(value)) {
    yield [[...path, key], child];
    // The items of a long list are alike.
    if (Array.isArray(value) && Number(key) > 32) return;
    yield* entriesIn(child, [...path, key]);
  }
}

/** Mostly a value keeps its type, so that it passes a schema and reaches the code behind. */
export function jsonChanges(sample: unknown): fc.Arbitrary<JsonChange[]> {
  const entries = [...entriesIn(sample)];
  const values = entries.map(([, value]) => value);
  const odd = [...ODD_WORDS, ...NUMBERS.map(Number), 0.5, true, false, null, undefined, [], {}];
  const ofType = (type: string) =>
    fc.oneof(...[odd, values].map((pool) => anyOf(pool.filter((value) => typeof value === type))));
  const change = anyOf(entries).chain(([path, old]) =>
    fc.tuple(fc.constant(path), fc.oneof({ arbitrary: ofType(typeof old), weight: 4 }, anyOf(odd))),
  );
  return fc.array(change, { minLength: 1, maxLength: 2 });
}

export function withJsonChanges<Value>(sample: Value, changes: readonly JsonChange[]): Value {
  const copy = structuredClone(sample);
  for (const [path, value] of changes) {
    const parent = path.slice(0, -1).reduce((outer, key) => Object(outer)[key], copy);
    // An earlier change may have replaced the parent.
    if (parent instanceof Object) Reflect.set(parent, path.at(-1)!, structuredClone(value));
  }
  return JSON.parse(JSON.stringify(copy));
}
