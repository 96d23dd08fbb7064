import { expect, test } from "vitest";
import { assemble, Guest, testProgram } from "./testing/guest.ts";

for (const mode of ["real", "protected", "long"] as const) {
  testProgram(
    "returns to a fault, and past a trap",
    mode,
    `
    xor %ecx, %ecx
    try div %ecx
    try ud2
    try int3
    try int $0x21
    try .byte 0xf1`,
    ["#DE", "#UD", "#BP after", "int 0x21 after", "#DB(0) after"],
  );

  testProgram(
    "takes an interrupt one instruction after STI",
    mode,
    `
    request_interrupt 0x20
    sti
    cli
    sti
    nop
first: request_interrupt 0x21
second: cli
    request_interrupt 0x22
    sti
    hlt
third: nop`,
    ["int 0x20 at first", "int 0x21 at second", "int 0x22 at third"],
  );

  testProgram(
    "takes an interrupt as soon as POPF allows it",
    mode,
    `
    request_interrupt 0x20
    push $IF
    popf
next: nop`,
    ["int 0x20 at next"],
  );

  testProgram(
    "holds an interrupt back after a load of SS",
    mode,
    `
    request_interrupt 0x20
    mov %ss, %eax
    sti
    mov %eax, %ss
    nop
next: nop`,
    ["int 0x20 at next"],
  );

  testProgram(
    "interrupts a loop that starts in the shadow of STI",
    mode,
    `
    request_interrupt 0x20
    mov $(spin - origin) + ((next - origin) << 16), %ebp
    sti
spin: jmp spin
next: nop`,
    ["int 0x20"],
  );
}

testProgram(
  "traps on overflow only",
  "protected",
  `
  mov $0x7f, %al
  test %al, %al
  into
  inc %al
  try into`,
  ["#OF after"],
);

for (const mode of ["protected", "long"] as const) {
  testProgram(
    "checks the gate, and marks faults that outside events cause",
    mode,
    `
    handler 0x21, 0, 0x0e
    handler 0x22, 0, 0x8c
    handler 6, 0, 0x0e
    try int $0x21
    try int $0x22
    try int $0x40
    try ud2
    enter_user
    try int $0x20
    try int $0x30`,
    ["#NP(0x10a)", "#GP(0x112)", "#GP(0x202)", "#NP(0x33)", "#GP(0x102)", "int 0x30 after"],
  );

  testProgram(
    "clears IF for an interrupt gate, and not for a trap gate",
    mode,
    `
    handler 0x20, 1f
    handler 0x21, 2f, 0x8f
    sti
    int $0x21
2:  pushf
    pop ACCUMULATOR
    and $IF, %eax
    show %eax
    int $0x20
1:  pushf
    pop ACCUMULATOR
    and $IF, %eax
    show %eax`,
    [0x200, 0],
  );

  testProgram(
    "doubles a fault in the delivery of a fault",
    mode,
    `
    handler 13, 0, 0x0e
    try_load %es, 0x100`,
    ["#DF(0)"],
  );

  testProgram(
    "shuts down when the double fault fails too",
    mode,
    `
    lidt SCRATCH
    int3`,
    ["shutdown"],
  );

  testProgram(
    "lets user code change neither IF nor IOPL",
    mode,
    `
    enter_user
    push $IF + IOPL_3 + 0x200401
    popf
    pushf
    pop ACCUMULATOR
    show %eax`,
    [0x20_0403],
  );

  testProgram(
    "lets user code with I/O privilege change IF",
    mode,
    `
    enter_user IOPL_3
    push $IF
    popf
    pushf
    pop ACCUMULATOR
    show %eax
    cli
    in $0x60, %al`,
    [0x3202, "in 0x60"],
  );

  testProgram(
    "opens ports by the bitmap",
    mode,
    `
    movb $0xfe, IO_MAP + 12
    enter_user
    try in $0x60, %al
    try in $0x60, %ax
    try out %al, $0x61
    mov $0x400, %dx
    try in %dx, %al
    mov $SCRATCH, %esi
    try outsb`,
    ["in 0x60", "#GP(0)", "#GP(0)", "#GP(0)", "#GP(0)"],
  );
}

testProgram(
  "doubles a page fault on the handler's stack",
  "long",
  `
  handler 8, STUBS_64+8*STUB_SIZE, 0x8e, 1
  mov $PAGE + 0x100, %esp
  try push %rax`,
  ["#DF(0)"],
);

testProgram(
  "delivers a page fault that arises in the delivery of #GP",
  "long",
  `
  handler 14, STUBS_64+14*STUB_SIZE, 0x8e, 1
  mov $PAGE + 0x30, %esp
  try_load %es, 0x100`,
  ["#PF(2, 0x400000)"],
);

testProgram(
  "aligns a frame of five values, and sets RF for a fault",
  "long",
  `
  handler 6, 1f
  push $0
  popf
  push $0
  ud2
1: .irp offset, 8, 16, 24, 32
  show64 \\offset(%rsp)
  .endr
  show64 %rsp`,
  [0x30n, 0x1_0002n, 0xcff8n, 0x10n, 0xcff0n - 40n],
);

testProgram(
  "switches to the stacks of the TSS",
  "long",
  `
  handler 0x30, 1f, 0xee
  handler 0x31, 2f, 0x8e, 1
  enter_user
  int $0x30
1: show64 %rsp
  show %ss
  int $0x31
2: show64 %rsp`,
  [0xe000n - 40n, 0, 0xf000n - 40n],
);

testProgram(
  "pushes words through a 16-bit gate",
  "protected",
  `
  handler 0x20, 1f, 0x86
  int $0x20
1: show %esp`,
  [0xd000 - 6],
);

testProgram(
  "holds a second NMI until IRET",
  "protected",
  `
  handler 2, nmi
  xor %ebx, %ebx
  out %al, $NMI_PORT
  show $9
  jmp 2f
nmi: inc %ebx
  cmp $1, %ebx
  jne 1f
  out %al, $NMI_PORT
1: show %ebx
  iret
2:`,
  [1, 2, 9],
);

for (const mode of ["real", "long"] as const) {
  testProgram(
    "moves strings through ports",
    mode,
    `
    mov $0x300, %dx
    mov $SCRATCH, %edi
    mov $2, %ecx
    rep insw
    rep insw
    show SCRATCH
    show %edi
    std
    mov $SCRATCH + 1, %esi
    mov $2, %ecx
    rep outsb
    outsl
    mov $-1, %eax
    in %dx, %al
    show %eax`,
    [
      "in 0x300",
      "in 0x300",
      0x2211_2211,
      0x8004,
      "out 0x300, 0x22",
      "out 0x300, 0x11",
      "out 0x300, 0x11221100",
      "in 0x300",
      0xffff_ff11,
    ],
  );
}

testProgram(
  "reads no port for a string that would fault",
  "long",
  `
  mov $0x300, %dx
  mov $PAGE, %edi
  try insb`,
  ["#PF(2, 0x400000)"],
);

test("a halted CPU is idle until an interrupt that it can take", () => {
  const guest = new Guest(assemble("long", "sti; hlt; first: cli; hlt; second: nop"));
  guest.run();
  expect(guest.cpu.idle).toBe(true);
  guest.requestInterrupt(0x20);
  expect(guest.cpu.idle).toBe(false);
  guest.run();
  guest.requestInterrupt(0x21);
  expect(guest.cpu.idle).toBe(true);
  guest.cpu.cores[0].raiseNmi();
  guest.run();
  expect(guest.log).toEqual(["halted", "int 0x20 at first", "halted", "#NMI at second"]);
});

test("another CPU starts at the page that its first start-up IPI names", () => {
  const guest = new Guest(assemble("real", "hlt; .org 0x5000; show %cs"), { apicId: 1 });
  guest.run();
  guest.cpu.cores[0].raiseInit();
  guest.cpu.cores[0].raiseStartup(5);
  guest.cpu.cores[0].raiseStartup(3);
  guest.run();
  expect(guest.log).toEqual(["halted", 0x500]);
});

test("INIT keeps the MTRRs, and reset clears them", () => {
  const source = `
    show_msr 0x2ff
    btsw $0, SCRATCH
    jc 1f
    set_msr 0x2ff, 0xc06
    enter_long
    out %al, $INIT_PORT
    hlt
1:`;
  const guest = new Guest(assemble("real", source));
  guest.run();
  guest.cpu.reset();
  expect(guest.cpu.cores[0].describeRegisters()).toContain("CS =f000 ffff0000 0000ffff 00009b00");
  expect(guest.cpu.cores[0].describeRegisters()).toContain("CR0=60000010");
  guest.run();
  expect(guest.log).toEqual([0, 0, 0xc06, 0, 0, 0]);
});

testProgram(
  "returns to flat segments and to others alike",
  "long",
  `
  segment SPARE_A, 0, 0xfffff, 0xfa, 0xa
  handler 0x30, kernel, 0xee
  enter_user IF
  stc
  int $0x30
  show_if c
  show %cs
  show %ss
  show %esp
  try cli
  mov $SPARE_A + 3, %ebx
  int $0x30
  show %cs
  jmp 2f
kernel: clc
  test %ebx, %ebx
  jz 1f
  mov %rbx, 8(%rsp)
1: iretq
2: movzbl GDT + SPARE_A + 5, %ebx
  show %ebx`,
  [1, 0x2b, 0x23, 0xc000, "#GP(0)", 0x73, 0xfb],
);

testProgram(
  "takes a waiting interrupt or NMI right after IRET",
  "long",
  `
  handler 2, nmi
  handler 0x21, 1f
  xor %ebx, %ebx
  sti
  int $0x21
next: out %al, $NMI_PORT
  show %ebx
  jmp 2f
1: request_interrupt 0x20
  iretq
nmi: inc %ebx
  cmp $1, %ebx
  jne 1f
  out %al, $NMI_PORT
1: iretq
2:`,
  ["int 0x20 at next", 2],
);
