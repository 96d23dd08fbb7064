import { expect, test } from "vitest";
import { assemble, Guest, testProgram } from "./testing/guest.ts";

/** A program, and a handler for it at the default SMBASE. Offsets into the save area count from CS. */
function withHandler(program: string, handler: string) {
  return `
  .set SAVED_HALT, 0xfec9; .set SAVED_EFER, 0xfed0; .set REVISION, 0xfefc; .set SAVED_SMBASE, 0xff00
  .set SAVED_CR0, 0xff58; .set SAVED_RIP, 0xff78; .set SAVED_RBX, 0xffe0; .set SAVED_RAX, 0xfff8
  .macro smi
  out %al, $SMI_PORT
  .endm
  ${program}
  .text 1
  .org 0x38000
  .code16
  ${handler}
  .text 0`;
}

function start(program: string, handler: string, apicId = 0) {
  const guest = new Guest(assemble("protected", withHandler(program, handler)), { apicId });
  return { guest, core: guest.cpu.cores[0] };
}

for (const mode of ["real", "legacy", "pae", "long"] as const) {
  testProgram(
    "an SMI comes before the next instruction, and RSM restores all but what the handler edits",
    mode,
    withHandler(
      `mov $1, %ebx; mov $2, %esi; stc
      smi
next: show_if c; show %ebx; show %esi
      try rsm`,
      `show %cs:REVISION; show %cs:SAVED_RBX
      cmpl $next, %cs:SAVED_RIP; show_if e
      mov %cr0, %ebx; and $0x80000001, %ebx; show %ebx
      movl $7, %cs:SAVED_RBX
      xor %esi, %esi; load %ds, 0x1234; lidt %cs:0; lgdt %cs:0
      rsm`,
    ),
    [0x20064, 1, 1, 0, 1, 7, 2, "#UD"],
  );
}

testProgram(
  "RSM returns to user code with its upper registers and its privilege",
  "long",
  withHandler(
    `enter_user
    movabs $0x123456789a, %r15
    smi
    show64 %r15
    try hlt`,
    `show %cs:SAVED_EFER; show %cs:0xff84; rsm`,
  ),
  [0x500, 0x12, 0x12_3456_789an, "#GP(0)"],
);

testProgram(
  "RSM works from a handler in protected mode, whose segments don't reach the save area",
  "legacy",
  withHandler(
    `smi; show $2; jmp 1f
inner: segment SPARE_A, 0, 0xff, 0x93; load %ds, SPARE_A; show $1; rsm
1:`,
    `set_bits %cr0, 1; ljmpl $CODE_32, $inner`,
  ),
  [1, 2],
);

testProgram(
  "SMBASE moves with RSM",
  "protected",
  withHandler(
    `smi; smi`,
    `show %cs; movl $0x40000, %cs:SAVED_SMBASE; rsm
    .org 0x48000
    show %cs; show %cs:SAVED_SMBASE; rsm`,
  ),
  [0x3000, 0x4000, 0x40000],
);

testProgram(
  "SMM holds back an SMI, an NMI and an interrupt until RSM",
  "protected",
  withHandler(
    `xor %ebx, %ebx; sti; nop; smi
next: nop`,
    `incl %cs:SAVED_RBX; show %cs:SAVED_RBX
    test %ebx, %ebx; jnz 1f
    smi; smi; out %al, $NMI_PORT; request_interrupt 0x20
1:  show $9; rsm`,
  ),
  [1, 9, 2, 9, "#NMI at next", "int 0x20 at next"],
);

testProgram(
  "SMM holds back INIT until RSM",
  "real",
  withHandler(
    `show $1; incl SCRATCH; cmpl $1, SCRATCH; jne 1f; smi; show $3; 1:`,
    `out %al, $INIT_PORT; show $2; rsm`,
  ),
  [1, 2, 1],
);

test("RSM goes back to HLT, unless the handler clears the auto-halt flag", () => {
  const { guest, core } = start(
    `hlt; show $9`,
    `movzbl %cs:SAVED_HALT, %eax; show %eax
    btsl $0, SCRATCH; jnc 1f; movb $0, %cs:SAVED_HALT
1:  rsm`,
  );
  guest.run();
  for (let count = 0; count < 2; count++) {
    core.raiseSmi();
    guest.run();
  }
  expect(guest.log).toEqual(["halted", 1, "halted", 1, 9]);
});

test("a CPU that waits to be started keeps an SMI for then", () => {
  const { guest, core } = start("", `show %cs:SAVED_RIP; show %cs:0xfe10; out %al, $DONE_PORT`, 1);
  core.raiseSmi();
  guest.run();
  core.raiseStartup(0x12);
  guest.run();
  expect(guest.log).toEqual(["halted", 0, 0x9b_1200]);
});

test("RSM to paging without protection shuts the CPU down", () => {
  const { guest } = start(`smi`, `movl $0x80000000, %cs:SAVED_CR0; rsm`);
  expect(guest.run()).toBe("shutdown");
});

test("a CPU that is saved in SMM goes on there, with NMIs still blocked", () => {
  const { guest, core } = start(
    `smi
next: nop`,
    `out %al, $NMI_PORT; out %al, $DONE_PORT; show $1; rsm`,
  );
  guest.run();
  const saved = core.save();
  guest.cpu.reset();
  expect(core.describeRegisters()).toContain("SMM=0");
  core.restore(saved);
  expect(core.describeRegisters()).toContain("SMM=1");
  guest.run();
  expect(guest.log).toEqual([1, "#NMI at next"]);
});

test.each(["real", "protected"] as const)(
  "RSM to %s mode ignores the upper half of the saved RIP",
  (mode) => {
    const handler = `cmpl $0, SCRATCH; jne 1f; incl SCRATCH; movl $1, %cs:SAVED_RIP + 4; rsm
1:  show %cs:SAVED_RIP + 4; out %al, $DONE_PORT`;
    const guest = new Guest(assemble(mode, withHandler(`smi; smi`, handler)));
    guest.run();
    expect(guest.log).toEqual([0]);
  },
);
