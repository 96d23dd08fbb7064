/** The interpreter's short cuts from block to block, once they are in use and their grounds change. */

import { expect, test } from "vitest";
import { assemble, Guest } from "../system/testing/guest.ts";

const TURNS = 10;

const MACROS = `
  .macro repeat body:vararg
  mov $${TURNS}, %r15d
  91: \\body
  dec %r15d
  jnz 91b
  .endm
  .macro map page, frame
  movl $\\frame + 3, TABLE + \\page * 8
  invlpg PAGE + \\page * 0x1000
  .endm
  .macro copy start, end, to
  mov $\\start, %esi
  mov $\\to, %edi
  mov $\\end - \\start, %ecx
  rep movsb
  .endm
  xor %ebx, %ebx`;

/** Runs a program in handlers, then again with all its instructions and pairs in the main loop. */
function testLinks(name, source, expected) {
  test(name, () => {
    const program = assemble("long", `${MACROS}\n${source}\nend:`);
    const guest = new Guest(program, { jit: "off" });
    guest.cpu.engine.inliner.inlineUsedBy(() => guest.run());
    expect(guest.log.splice(0)).toEqual(expected);
    guest.restart();
    guest.run();
    expect(guest.log).toEqual(expected);
  });
}

testLinks(
  "a linked block that is rewritten runs in its new form",
  `repeat call work
  movb $3, step + 2
  repeat call work
  show %ebx
  jmp end
  work: jmp step
  step: add $1, %ebx
  ret`,
  [4 * TURNS],
);

testLinks(
  "a jump out of a page follows the mapping, though it once led to the same frame",
  `movl $0x100be9, FRAME_A + 0x20  # jmp to offset 0x30 of the next page
  movl $0xc302c383, FRAME_A + 0x30  # add $2, %ebx; ret
  movl $0xc305c383, FRAME_B + 0x30  # add $5, %ebx; ret
  map 0, FRAME_A
  map 1, FRAME_A
  repeat call PAGE + 0x20
  map 1, FRAME_B
  repeat call PAGE + 0x20
  show %ebx`,
  [7 * TURNS],
);

testLinks(
  "a callee may return to the same offset in another page",
  `copy caller, caller_end, FRAME_A
  copy caller, caller_end, FRAME_B
  movb $5, FRAME_B + step - caller + 2
  map 0, FRAME_A
  map 1, FRAME_B
  mov $callee, %ebp
  repeat call PAGE
  show %ebx
  jmp end
  caller: call *%rbp
  step: add $1, %ebx
  ret
  caller_end:
  callee: cmp $1, %r15d
  jne 1f
  addq $0x1000, (%rsp)
  1: ret`,
  [TURNS - 1 + 5],
);

testLinks(
  "a callee may map its caller's page anew",
  `copy caller, caller_end, FRAME_A
  copy caller, caller_end, FRAME_B
  movb $5, FRAME_B + step - caller + 2
  map 0, FRAME_A
  mov $callee, %ebp
  repeat call PAGE
  show %ebx
  jmp end
  caller: call *%rbp
  step: add $1, %ebx
  ret
  caller_end:
  callee: cmp $1, %r15d
  jne 1f
  map 0, FRAME_B
  1: ret`,
  [TURNS - 1 + 5],
);

testLinks(
  "a repeated instruction that a slice's end interrupts goes on, and not its block's jump",
  `repeat call scan
  show %ebx
  jmp end
  scan: mov $FRAME_A, %esi
  mov $100000, %ecx
  rep lodsb
  add %ecx, %ebx
  inc %ebx
  jmp 1f
  1: ret`,
  [TURNS],
);

testLinks(
  "the first of a pair may rewrite the second",
  `repeat call work
  show %ebx
  jmp end
  work: xorb $1, branch
  branch: jz 1f
  inc %ebx
  1: ret`,
  [TURNS / 2],
);
