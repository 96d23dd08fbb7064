import fc from "fast-check";
import { expect, test } from "vitest";
import { Linker } from "./linker.ts";
import { hostRoutine, routine } from "./routine.ts";
import { i32, i64, late } from "./value.ts";

const memory = new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true });
const UNARY = { parameters: ["i32"], result: "i32" };

function compile(signature, build) {
  return new Linker(memory).get(routine("test", signature, build));
}

test("constants of any size are encoded, and fold as they would run", () => {
  const integers = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
  const property = fc.property(integers, fc.integer(), fc.integer(), (wide, first, second) => {
    const run = compile({ parameters: ["i64"], result: "i64" }, (_, input) =>
      input.add(first).add(second).add(i64(wide)),
    );
    expect(run(5n)).toBe(BigInt.asIntN(64, 5n + BigInt(first) + BigInt(second) + wide));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test("a value that nothing needs is not computed", () => {
  const run = compile(UNARY, (_, input) => {
    i32(1).divide(input);
    return input;
  });
  expect(run(0)).toBe(0);
});

test("a value first computed in a branch is computed again after it", () => {
  const run = compile(UNARY, (code, input) => {
    const tripled = input.multiply(3);
    code.if(input.and(1), () => code.store("i32", 0, tripled));
    return tripled;
  });
  expect([run(2), run(3)]).toEqual([6, 9]);
});

test("a value from before a loop keeps its local for the whole loop", () => {
  const run = compile(UNARY, (code, input) => {
    const step = code.compute(input.add(1));
    const total = code.variable("i32");
    code.loop((again) => {
      code.set(total, total.live.add(step));
      const doubled = code.compute(total.live.multiply(2));
      code.branchIf(doubled.below(100), again);
    });
    return total.live;
  });
  expect(run(9)).toBe(50);
});

test("a load keeps its value when memory changes, and cannot be used outside its block", () => {
  const run = compile(UNARY, (code, input) => {
    code.store("i32", 8, input);
    const loaded = code.load("i32", 8);
    code.store("i32", 8, 0);
    return loaded;
  });
  expect(run(7)).toBe(7);
  const escape = (code, input) => {
    let loaded;
    code.if(input, () => (loaded = code.load("i32", 8)));
    return loaded;
  };
  expect(() => compile(UNARY, escape)).toThrow("outside the block");
});

test("a late constant takes the value that it has when the function is finished", () => {
  const run = compile(UNARY, (code, input) => {
    let amount = 1;
    const sum = code.compute(input.add(late("i32", () => amount)));
    amount = -70000;
    return sum;
  });
  expect(run(0)).toBe(-70000);
});

test("routines call the host and routines of other modules", () => {
  const host = hostRoutine("double", UNARY);
  const inner = routine("inner", UNARY, (code, input) => code.call(host, input.add(1)));
  const outer = routine("outer", UNARY, (code, input) => code.tailCall(inner, input.add(10)));
  expect(() => new Linker(memory).get(outer)).toThrow("has not provided double");
  const linker = new Linker(memory);
  linker.provide(host, (value) => 2 * value);
  expect(linker.get(outer)(1)).toBe(24);
});
