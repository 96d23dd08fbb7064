/** What comparing with the host cannot show: which path an operation takes, and what depends on the system. */

import { describe, expect, it } from "vitest";
import { CR4, VECTOR } from "../../architecture.ts";
import { EXCEPTION } from "../../float/environment.ts";
import { MXCSR } from "../../float/sse-unit.ts";
import { ARRAYS, RAX, RSP, VECTOR_SIZE } from "../../state.ts";
import { TestCpu } from "../../testing/test-cpu.ts";

const DEFAULT_MXCSR = 0x1f80;
const HLT = 0xf4;
const CODE = 0x1000;
const HANDLERS = 0x2000;
const STACK = 0x8000;

/** Each has XMM0 or EAX as its destination, and XMM1 or EAX as its source. */
const ENCODINGS = {
  addsd: [0xf2, 0x0f, 0x58, 0xc1],
  subsd: [0xf2, 0x0f, 0x5c, 0xc1],
  mulsd: [0xf2, 0x0f, 0x59, 0xc1],
  divsd: [0xf2, 0x0f, 0x5e, 0xc1],
  sqrtsd: [0xf2, 0x0f, 0x51, 0xc1],
  maxsd: [0xf2, 0x0f, 0x5f, 0xc1],
  ucomisd: [0x66, 0x0f, 0x2e, 0xc1],
  cvtsd2ss: [0xf2, 0x0f, 0x5a, 0xc1],
  cvttsd2si: [0xf2, 0x0f, 0x2c, 0xc1],
  cvtsi2ss: [0xf3, 0x0f, 0x2a, 0xc0],
  rcpps: [0x0f, 0x53, 0xc1],
  rsqrtps: [0x0f, 0x52, 0xc1],
};

const machine = new TestCpu({ jit: "eager" });
const { state } = machine.cpu;
const doubles = new Float64Array(machine.memory.wasm.buffer, ARRAYS.xmm, 4);
const singles = new Float32Array(machine.memory.wasm.buffer, ARRAYS.xmm, 8);

/** In real mode, where each exception leads to a HLT of its own. */
function prepare(name: keyof typeof ENCODINGS, mxcsr = DEFAULT_MXCSR) {
  machine.enter(16, CODE);
  machine.write(CODE, [...ENCODINGS[name], HLT]);
  for (const vector of Object.values(VECTOR)) {
    machine.write(4 * vector, [vector, HANDLERS >> 8, 0, 0]);
    machine.write(HANDLERS + vector, [HLT]);
  }
  state.registers[RSP] = BigInt(STACK);
  state.registers[RAX] = 1000n;
  state.mxcsr = mxcsr;
}

function runScalar(left: number, right: number) {
  doubles.set([left, Number.NaN, right, Number.MIN_VALUE]);
  const before = machine.cpu.statistics.interpreted;
  machine.run();
  return { leftCompiledCode: machine.cpu.statistics.interpreted > before };
}

describe("the fast path", () => {
  it.each([
    ["addsd", 3, 4],
    ["addsd", 0, -0],
    ["subsd", 2 ** 40, 2 ** 40],
    ["mulsd", 0xffff_ffff, 31],
    ["mulsd", 0, 7],
    ["divsd", 21, 7],
    ["divsd", 0, 7],
    ["sqrtsd", Number.NaN, 144],
    ["maxsd", Number.NEGATIVE_INFINITY, Number.MAX_VALUE],
    ["ucomisd", 0, Number.POSITIVE_INFINITY],
    ["cvtsd2ss", Number.NaN, 1.5],
    ["cvttsd2si", 0, -12],
    ["cvtsi2ss", 0, 0],
  ] as const)("takes an exact %s of %d and %d while no flag is set", (name, left, right) => {
    prepare(name);
    expect(runScalar(left, right).leftCompiledCode).toBe(false);
    expect(state.mxcsr).toBe(DEFAULT_MXCSR);
  });

  it.each(["addsd", "subsd", "mulsd", "divsd", "sqrtsd", "cvtsd2ss", "cvttsd2si"] as const)(
    "takes an inexact %s once that is flagged",
    (name) => {
      prepare(name);
      expect(runScalar(0.1, 1234.567).leftCompiledCode).toBe(true);
      expect(state.mxcsr).toBe(DEFAULT_MXCSR | EXCEPTION.INEXACT);
      const exactResult = doubles[0];

      prepare(name, state.mxcsr | MXCSR.DAZ | MXCSR.FTZ);
      expect(runScalar(0.1, 1234.567).leftCompiledCode).toBe(false);
      expect(doubles[0]).toBe(exactResult);
    },
  );
});

it.each([
  { support: CR4.OSXMMEXCPT, vector: VECTOR.XM },
  { support: 0, vector: VECTOR.UD },
])("delivers an unmasked exception through vector $vector", ({ support, vector }) => {
  const mxcsr = DEFAULT_MXCSR & ~(EXCEPTION.DIVIDE_BY_ZERO << MXCSR.MASKS_SHIFT);
  prepare("divsd", mxcsr);
  state.cr4 = CR4.OSFXSR | support;
  runScalar(5, 0);
  expect(state.rip).toBe(BigInt(HANDLERS + vector + 1));
  expect(state.mxcsr).toBe(mxcsr | EXCEPTION.DIVIDE_BY_ZERO);
  expect(doubles[0]).toBe(5);
});

it.each([
  { name: "rcpps", operands: [4, -1e-40, -Infinity, 3e38], results: [0.25, -Infinity, -0, 0] },
  { name: "rsqrtps", operands: [16, -1e-40, Infinity, -1], results: [0.25, -Infinity, 0, Number.NaN] },
] as const)("has $name flush denormals and raise nothing", ({ name, operands, results }) => {
  prepare(name, 0);
  singles.set(operands, VECTOR_SIZE / singles.BYTES_PER_ELEMENT);
  machine.run();
  expect([...singles.subarray(0, 4)]).toEqual(results);
  expect(state.mxcsr).toBe(0);
});
