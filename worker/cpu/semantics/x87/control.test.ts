/** What the differential tests cannot see from a program on the host. */

import { expect, test, vi } from "vitest";
import { CR0 } from "../../architecture.ts";
import { testProgram } from "../../system/testing/guest.ts";
import { TestCpu } from "../../testing/test-cpu.ts";

const DIVIDE_BY_ZERO_UNMASKED = `
    fninit
    movw $0x37b, SCRATCH
    fldcw SCRATCH
    fld1
    fldz
    fdivr %st(1), %st`;

for (const mode of ["real", "protected", "long"] as const) {
  testProgram(
    "raises #MF at each waiting instruction until the exception is cleared",
    mode,
    `
    set_bits %cr0, ${CR0.NE}
    ${DIVIDE_BY_ZERO_UNMASKED}
    try fnstsw SCRATCH
    try fwait
    try fld1
    try fldcw SCRATCH
    try emms
    fnclex
    try fwait
    show $1`,
    ["#MF", "#MF", "#MF", "#MF", 1],
  );
}

testProgram(
  "lets FWAIT through under CR0.TS unless CR0.MP is set",
  "protected",
  `
    set_bits %cr0, ${CR0.TS}
    try fwait
    show $1
    try fninit
    try fxsave SCRATCH
    set_bits %cr0, ${CR0.MP}
    try fwait`,
  [1, "#NM", "#NM", "#NM"],
);

testProgram(
  "records the last instruction and operand, and restores them",
  "protected",
  `
    fninit
last: flds SCRATCH + 0x400
    fnstcw SCRATCH
    fnstenv SCRATCH
    fninit
    fldenv SCRATCH
    fxsave SCRATCH + 0x200
    cmpl $last, SCRATCH + 0x208
    show_if e
    show SCRATCH + 16
    show SCRATCH + 0x20c
    show SCRATCH + 0x210
    show SCRATCH + 0x214`,
  [1, 0x0105_0008, 0x08, 0x8400, 0x10],
);

testProgram(
  "stores linear pointers in real mode",
  "real",
  `
    fninit
    load %fs, 0x2345
    flds %fs:0x10
    fnstenv SCRATCH
    show SCRATCH + 10
    fldenv SCRATCH
    fnstenvl SCRATCH
    show SCRATCH + 16
    show SCRATCH + 20
    show SCRATCH + 24`,
  [0x2000_3460, 0x106, 0xffff_3460, 0x2000],
);

testProgram(
  "saves only eight XMM registers outside 64-bit mode",
  "protected",
  `
    movl $7, SCRATCH + ${160 + 8 * 16}
    fxsave SCRATCH
    show SCRATCH + ${160 + 8 * 16}
    show SCRATCH + 28`,
  [7, 0xffff],
);

test.for(["off", "eager"] as const)("asserts FERR# once if CR0.NE is clear, with the JIT %s", (jit) => {
  const floatingPointError = vi.fn();
  const machine = new TestCpu({ jit, wiring: { floatingPointError } });
  const [fninit, fldcw, fchs, fwait, hlt] = [
    [0xdb, 0xe3],
    [0xd9, 0x2e, 0x00, 0x20],
    [0xd9, 0xe0],
    [0x9b],
    [0xf4],
  ];
  machine.write(0x2000, [0x7e, 0x03]);
  machine.write(0x1000, [fninit, fldcw, fchs, fwait, fwait, hlt].flat());
  machine.enter(16, 0x1000);
  machine.cpu.state.cr0 &= ~CR0.NE;
  expect(machine.run()).toBe("halted");
  expect(floatingPointError).toHaveBeenCalledOnce();
});
