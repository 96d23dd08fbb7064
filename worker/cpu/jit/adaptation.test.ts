/** Programs that run long enough to be compiled, compiled again and inlined, and then change their ways. */

import { expect, test } from "vitest";
import { assemble, Guest } from "../system/testing/guest.ts";
import { THRESHOLDS } from "./thresholds.ts";

const TURNS = 3_000_000;

const HOT_LOOP = `
  .macro hot_loop body:vararg
  mov $${TURNS}, %r15d
  91: \\body
  dec %r15d
  jnz 91b
  .endm
  .macro map page, entry
  movl $\\entry, TABLE + \\page * 8
  invlpg PAGE + \\page * 0x1000
  .endm
  xor %ebx, %ebx`;

function run(source) {
  const guest = new Guest(assemble("long", `${HOT_LOOP}\n${source}`), { jit: "on" });
  guest.run();
  const { instructions, compiled, jit } = guest.cpu.statistics;
  return { log: guest.log, share: compiled / instructions, recompilations: jit.recompilations };
}

test("an inlined function that is rewritten runs in its new form", () => {
  const { log, share, recompilations } = run(`
    call work
    show %ebx
    movb $3, step + 2
    call work
    show %ebx
    jmp end
    work: hot_loop call step
    ret
    step: add $1, %ebx
    ret
    end:`);
  expect(log).toEqual([TURNS, 4 * TURNS]);
  expect(recompilations).toBeGreaterThan(0);
  expect(share).toBeGreaterThan(0.99);
});

test("an inlined function that is mapped anew runs from its new page", () => {
  const { log, share } = run(`
    movl $0xc301c383, FRAME_A  # add $1, %ebx; ret
    movl $0xc305c383, FRAME_B  # add $5, %ebx; ret
    map 0, FRAME_A+3
    call work
    map 0, FRAME_B+3
    call work
    show %ebx
    jmp end
    work: hot_loop call PAGE
    ret
    end:`);
  expect(log).toEqual([6 * TURNS]);
  expect(share).toBeGreaterThan(0.99);
});

test("an inlined function may take a path that it never took, and return elsewhere", () => {
  const { log } = run(`
    hot_loop call outer
    show %ebx
    jmp end
    outer: call inner
    inc %ebx
    elsewhere: ret
    inner: cmp $10, %r15d
    ja 1f
    movq $elsewhere, (%rsp)
    1: ret
    end:`);
  expect(log).toEqual([TURNS - 10]);
});

test("recursion may go far deeper than the host's stack", () => {
  const { log } = run(`
    mov $0x1f0000, %esp
    mov $100000, %ecx
    call descend
    show %ebx
    jmp end
    descend: dec %ecx
    jz 1f
    call descend
    1: inc %ebx
    ret
    end:`);
  expect(log).toEqual([100_000]);
});

test("accesses that straddle two pages, or write beside code, end up in compiled code", () => {
  const { log, share } = run(`
    mov $SCRATCH + 0xff8, %esi
    hot_loop call touch
    show (%rsi)
    show 8(%rsi)
    show counter
    jmp end
    touch: incl (%rsi)
    addl $2, 8(%rsi)
    addl $3, counter
    ret
    counter: .long 0
    end:`);
  expect(log).toEqual([TURNS, 2 * TURNS, 3 * TURNS]);
  expect(share).toBeGreaterThan(0.99);
});

test("walking an address space's pages again marks none as accessed, and sees their new entries", () => {
  const { log } = run(`
    movl $0xbb, FRAME_B
    map 0, FRAME_A+3
    map 1, FRAME_A+3
    mov PAGE, %eax
    mov PAGE + 0x1000, %eax
    movl $FRAME_A + 3, TABLE
    movl $FRAME_B + 0x23, TABLE + 8
    mov %cr3, %rax
    mov %rax, %cr3
    show TABLE
    show PAGE+0x1000`);
  expect(log).toEqual([0x10_0003, 0xbb]);
});

test("long chains of dependent instructions and of branches compile", () => {
  const { log } = run(`
    mov $3000, %ecx
    1: clc
    .rept 650
    adc $1, %ebx
    .endr
    .rept 650
    jc end
    .endr
    dec %ecx
    jnz 1b
    show %ebx
    end:`);
  expect(log).toEqual([3000 * 650]);
});

test("a loop of many blocks is compiled as soon as they are all hot", () => {
  const { hot, urgent, batch } = THRESHOLDS.on;
  const turns = hot + urgent;
  const { log, share } = run(`
    mov $${turns}, %r15d
    again: .rept ${batch}
    inc %ebx
    jz end
    .endr
    dec %r15d
    jnz again
    end: show %ebx`);
  expect(log).toEqual([turns * batch]);
  expect(share).toBeCloseTo(urgent / turns, 1);
});
