/**
 * The LZ4 block format: sequences of a token, literal bytes, and a match that repeats earlier output.
 * Unpacking is what a restore waits for, so it is in Wasm, where it copies sixteen bytes at a time.
 */

import { MIB, WASM_PAGE_SIZE } from "../../bus/layout.ts";
import type { Code, Label, Variable } from "../../wasm/code.ts";
import { type Callable, Linker } from "../../wasm/linker.ts";
import { routine } from "../../wasm/routine.ts";
import { i32, type Value } from "../../wasm/value.ts";

export const LARGEST_BLOCK = MIB;
/** No block unpacks to more than this many times its size. */
export const BEST_RATIO = 255;

const SHORTEST_MATCH = 4;
const FARTHEST_MATCH = 0xffff;
/** A length of this in the token goes on in the following bytes. */
const LONG = 15;
/** The format keeps matches from starting, and from ending, this close to the end. */
const END_MARGIN = { start: 12, end: 5 } as const;
const HASH_BITS = 16;
const HASH_MULTIPLIER = 0x9e37_79b1 | 0;
/** The search takes longer steps for every 64 bytes without a match. */
const SKIP_SHIFT = 6;

export class Packer {
  private readonly latest = new Int32Array(1 << HASH_BITS);
  private readonly output = new Uint8Array(LARGEST_BLOCK + Math.ceil(LARGEST_BLOCK / BEST_RATIO) + 16);
  private length = 0;

  /** The result is valid until the next call. */
  pack(input: Uint8Array): Uint8Array {
    const { latest } = this;
    const view = new DataView(input.buffer, input.byteOffset, input.length);
    const matchLimit = input.length - END_MARGIN.end;
    let literals = 0;
    this.length = 0;
    latest.fill(0);
    for (let at = 1; at < input.length - END_MARGIN.start; ) {
      const word = view.getInt32(at, true);
      const slot = Math.imul(word, HASH_MULTIPLIER) >>> (32 - HASH_BITS);
      const distance = at - latest[slot];
      latest[slot] = at;
      if (distance > FARTHEST_MATCH || view.getInt32(at - distance, true) !== word) {
        at += 1 + ((at - literals) >> SKIP_SHIFT);
        continue;
      }
      const end = endOfMatch(view, at + SHORTEST_MATCH, distance, matchLimit);
      while (at > literals && at > distance && input[at - 1] === input[at - 1 - distance]) at--;
      this.putLiterals(input, literals, at, end - at - SHORTEST_MATCH);
      this.output[this.length++] = distance;
      this.output[this.length++] = distance >> 8;
      this.putLongLength(end - at - SHORTEST_MATCH);
      literals = at = end;
    }
    this.putLiterals(input, literals, input.length, 0);
    return this.output.subarray(0, this.length);
  }

  private putLiterals(input: Uint8Array, start: number, end: number, matchLength: number): void {
    const { output } = this;
    output[this.length++] = (Math.min(end - start, LONG) << 4) | Math.min(matchLength, LONG);
    this.putLongLength(end - start);
    let { length } = this;
    for (let at = start; at < end; at++) output[length++] = input[at];
    this.length = length;
  }

  private putLongLength(length: number): void {
    for (let rest = length - LONG; rest >= 0; rest -= 0xff) this.output[this.length++] = Math.min(rest, 0xff);
  }
}

function endOfMatch(view: DataView, start: number, distance: number, limit: number): number {
  let end = start;
  while (end + 4 <= limit && view.getInt32(end, true) === view.getInt32(end - distance, true)) end += 4;
  while (end < limit && view.getUint8(end) === view.getUint8(end - distance)) end++;
  return end;
}

const VECTOR_SIZE = 16;
/** The unpacker's own memory. Zeros follow the input, and spare room the output, for copies that overshoot. */
const INPUT = 0;
const OUTPUT = LARGEST_BLOCK + WASM_PAGE_SIZE;
const OUTPUT_END = OUTPUT + LARGEST_BLOCK;

function take(code: Code, input: Variable, kind: "u8" | "u16"): Value {
  const value = code.load(kind, input.live);
  code.set(input, input.live.add(kind === "u8" ? 1 : 2));
  return value;
}

function takeLength(code: Code, input: Variable, inToken: Value): Value {
  const length = code.variable("i32", inToken);
  code.if(inToken.equal(LONG), () =>
    code.loop((again) => {
      const byte = take(code, input, "u8");
      code.set(length, length.live.add(byte));
      code.branchIf(byte.equal(0xff), again);
    }),
  );
  return code.get(length);
}

/** Copies at least `length` bytes, and at least one vector. */
function copy(code: Code, from: Value, to: Value, length: Value): void {
  const done = code.variable("i32", 0);
  code.loop((again) => {
    code.store("v128", to.add(done.live), code.load("v128", from.add(done.live)));
    code.set(done, done.live.add(VECTOR_SIZE));
    code.branchIf(done.live.below(length), again);
  });
}

/** A match that is nearer than a vector repeats a short pattern. Memory is full of them, mostly of zeros. */
function repeat(code: Code, distance: Value, to: Value, length: Value): void {
  const done = code.variable("i32", 0);
  code.loop((again) => {
    code.store("u8", to.add(done.live), code.load("u8", to.add(done.live).subtract(distance)));
    code.set(done, done.live.add(1));
    code.branchIf(done.live.below(length).and(done.live.below(VECTOR_SIZE)), again);
  });
  code.if(length.above(VECTOR_SIZE), () => {
    const pattern = code.load("v128", to);
    const wholePatterns = code.compute(i32(VECTOR_SIZE).divideUnsigned(distance).multiply(distance));
    code.set(done, wholePatterns);
    code.loop((again) => {
      code.store("v128", to.add(done.live), pattern);
      code.set(done, done.live.add(wholePatterns));
      code.branchIf(done.live.below(length), again);
    });
  });
}

/** Makes room for `length` bytes of output, and gives their address. */
function advance(code: Code, output: Variable, length: Value, malformed: Label): Value {
  const start = code.get(output);
  code.set(output, start.add(length));
  code.branchIf(output.live.above(OUTPUT_END), malformed);
  return start;
}

function copyMatch(code: Code, to: Value, distance: Value, length: Value): void {
  code.if(
    distance.aboveOrEqual(VECTOR_SIZE),
    () => copy(code, code.compute(to.subtract(distance)), to, length),
    () => repeat(code, distance, to, length),
  );
}

/** Gives the length of the output, or -1. */
const unpackBlock = routine("unpack LZ4", { parameters: ["i32"], result: "i32" }, (code, inputEnd) => {
  const input = code.variable("i32", INPUT);
  const output = code.variable("i32", OUTPUT);
  code.block((malformed) =>
    code.loop((nextSequence) => {
      const token = take(code, input, "u8");
      const literalLength = takeLength(code, input, token.shiftRight(4));
      const literals = code.get(input);
      code.set(input, literals.add(literalLength));
      code.branchIf(input.live.above(inputEnd), malformed);
      copy(code, literals, advance(code, output, literalLength, malformed), literalLength);
      code.if(input.live.equal(inputEnd), () => code.return(output.live.subtract(OUTPUT)));
      const distance = take(code, input, "u16");
      const matchLength = code.compute(takeLength(code, input, token.and(LONG)).add(SHORTEST_MATCH));
      const match = advance(code, output, matchLength, malformed);
      code.branchIf(distance.subtract(1).aboveOrEqual(match.subtract(OUTPUT)), malformed);
      copyMatch(code, match, distance, matchLength);
      code.branch(nextSequence);
    }),
  );
  return i32(-1);
});

export class Unpacker {
  private readonly bytes: Uint8Array;
  private readonly run: Callable;

  constructor() {
    const pages = OUTPUT_END / WASM_PAGE_SIZE + 1;
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
    this.bytes = new Uint8Array(memory.buffer);
    this.run = new Linker(memory).get(unpackBlock);
  }

  /** `undefined` if `packed`, of at most `LARGEST_BLOCK` bytes, is malformed. Valid until the next call. */
  unpack(packed: Uint8Array): Uint8Array | undefined {
    this.bytes.set(packed, INPUT);
    const length = this.run(INPUT + packed.length);
    return length < 0 ? undefined : this.bytes.subarray(OUTPUT, OUTPUT + length);
  }
}
