import { testProgram } from "./testing/guest.ts";

testProgram(
  "addresses memory by selector times 16",
  "real",
  `
  movw $0x1234, SCRATCH + 0x12
  load %es, SCRATCH/16+1
  movzwl %es:2, %ebx
  show %ebx
  push %es
  pop %fs
  show %fs
  movl $0x07000056, SCRATCH
  lgs SCRATCH, %bx
  show %ebx
  show %gs`,
  [0x1234, 0x801, 0x56, 0x700],
);

testProgram(
  "reaches past 64 KiB through any segment but CS",
  "real",
  `
  mov $0x10000, %ebx
  movl $0x4321, (%ebx)
  show %ss:(%ebx)
  try mov 0xffff, %ax
  try mov %cs:0xffff, %ax`,
  [0x4321, "#GP(0)"],
);

testProgram(
  "keeps a large limit on the way back to real mode",
  "protected",
  `
  movl $0x5678, FRAME_A + 0x10
  segment SPARE_A, 0, 0xffff, 0x93, 0
  load %ss, SPARE_A
  ljmp $CODE_16, $1f
  .code16
1: clear_bits %cr0, 1
  ljmp $0, $1f
1: load %ds, 1
  mov $FRAME_A, %ebx
  show (%ebx)`,
  [0x5678],
);

testProgram(
  "lacks the instructions of protected mode",
  "real",
  `
  try sldt %ax
  try ltr %ax
  try lar %ax, %bx
  try arpl %ax, %bx
  try .byte 0x8e, 0xc8
  try .byte 0x8c, 0xf0`,
  Array(6).fill("#UD"),
);

testProgram(
  "adds the base and checks the limit",
  "protected",
  `
  movl $77, SCRATCH + 12
  segment SPARE_A, SCRATCH, 15, 0x93
  segment SPARE_B, SCRATCH, 1, 0x93, 0xc
  load %es, SPARE_A
  show %es:12
  try mov %es:13, %eax
  try mov %al, %es:16
  load %es, SPARE_B
  try mov %es:0x1ffc, %eax
  try mov %es:0x1ffd, %eax`,
  [77, "#GP(0)", "#GP(0)", "#GP(0)"],
);

testProgram(
  "allows only offsets above an expand-down limit",
  "protected",
  `
  segment SPARE_A, 0, 0xfff, 0x97, 0
  segment SPARE_B, 0, 0xfff, 0x97
  load %es, SPARE_A
  try mov %es:0xfff, %al
  mov %es:0x1000, %al
  mov %es:0xffff, %al
  try mov %es:0x10000, %al
  load %es, SPARE_B
  mov %es:0x10000, %al
  load %ss, SPARE_B
  try mov %ss:0xfff, %al`,
  ["#GP(0)", "#GP(0)", "#SS(0)"],
);

testProgram(
  "heeds null, read-only and execute-only segments",
  "protected",
  `
  segment SPARE_A, 0, 0xffff, 0x91
  segment SPARE_B, 0, 0xffff, 0x99
  load %es, 0
  try mov %es:SCRATCH, %al
  load %es, SPARE_A
  mov %es:SCRATCH, %al
  try incb %es:SCRATCH
  load %es, CODE_32
  try mov %al, %es:SCRATCH
  try_load %es, SPARE_B
  ljmp $SPARE_B, $1f
1: try mov %cs:SCRATCH, %al`,
  ["#GP(0)", "#GP(0)", "#GP(0)", "#GP(0x80)", "#GP(0)"],
);

for (const mode of ["protected", "long"] as const) {
  testProgram(
    "refuses bad selectors, and keeps the old one",
    mode,
    `
    segment SPARE_A, 0, 0xffff, 0x13
    try_load %es, SPARE_A
    try_load %ss, SPARE_A
    try_load %es, 0x100
    try_load %es, TASK
    try_load %es, DATA+3
    try_load %ss, USER_DATA
    try_load %ss, CODE_32
    show %es`,
    ["#NP(0x70)", "#SS(0x70)", "#GP(0x100)", "#GP(0x48)", "#GP(0x10)", "#GP(0x20)", "#GP(8)", 0x10],
  );

  testProgram(
    "loads from the LDT and sets the accessed bit",
    mode,
    `
    movl $55, SCRATCH
    segment 8, SCRATCH, 0xff, 0x92, 4, LDT
    mov $LOCALS, %ax
    lldt %ax
    load %fs, 0xc
    show %fs:0
    movzbl LDT + 13, %ebx
    show %ebx
    sldt %ebx
    show %ebx
    try_load %fs, 0x24
    xor %eax, %eax
    lldt %ax
    try_load %fs, 0xc
    mov $TASK, %ax
    try ltr %ax
    try lldt %ax
    str %ebx
    show %ebx`,
    [55, 0x93, 0x58, "#GP(0x24)", "#GP(0xc)", "#GP(0x48)", "#GP(0x48)", 0x48],
  );

  testProgram(
    "keeps privileged instructions and segments from user code",
    mode,
    `
    enter_user
    show %fs
    try_load %es, DATA
    try_load %ss, 3
    .irp instruction, hlt, cli, sti, clts, wbinvd, invd, rdmsr, wrmsr, rdpmc
    try \\instruction
    .endr
    try mov %cr0, ACCUMULATOR
    try mov ACCUMULATOR, %dr7
    try lgdt gdt_pointer
    try lmsw %ax
    try invlpg SCRATCH`,
    [0, "#GP(0x10)", ...Array(15).fill("#GP(0)")],
  );

  testProgram(
    "answers questions about selectors",
    mode,
    `
    segment SPARE_A, 0, 0x12345, 0xf1, 0xc
    enter_user
    mov $SPARE_A, %ecx
    lsl %ecx, %ebx
    show %ebx
    lar %ecx, %ebx
    show_if z
    and $0xf0ff00, %ebx
    show %ebx
    verr %cx
    show_if z
    verw %cx
    show_if z
    mov $DATA, %ecx
    cmp %eax, %eax
    lsl %ecx, %ebx
    show_if z
    show %ebx`,
    [0x1234_5fff, 1, 0xc0_f100, 1, 0, 0, 0xc0_f100],
  );
}

testProgram(
  "leaves ESP and the target alone when a load faults",
  "protected",
  `
  push $0x100
  try pop %es
  show %esp
  movw $0x100, SCRATCH + 4
  mov $5, %ebx
  try lds SCRATCH, %ebx
  show %ebx`,
  ["#GP(0x100)", 0xcffc, "#GP(0x100)", 5],
);

testProgram(
  "raises an RPL, and never lowers it",
  "protected",
  `
  mov $0x11, %ebx
  mov $2, %ecx
  arpl %cx, %bx
  show_if z
  mov $1, %ecx
  arpl %cx, %bx
  show_if z
  show %ebx`,
  [1, 0, 0x12],
);

testProgram(
  "loads 24 bits of a table's base with a 16-bit operand",
  "real",
  `
  movw $0x1234, SCRATCH
  movl $0xaabbccdd, SCRATCH + 2
  lgdtw SCRATCH
  sgdtl SCRATCH + 8
  show SCRATCH+10
  lgdtl SCRATCH
  sgdtl SCRATCH + 8
  show SCRATCH+8
  show SCRATCH+10`,
  [0xbb_ccdd, 0xccdd_1234, 0xaabb_ccdd],
);

testProgram(
  "uses no base but those of FS and GS",
  "long",
  `
  movl $1, SCRATCH
  movl $2, SCRATCH + 4
  movl $3, SCRATCH + 8
  segment SPARE_A, 4, 0, 0x91
  load %ds, SPARE_A
  load %fs, SPARE_A
  load %ss, 0
  show SCRATCH
  show %fs:SCRATCH
  set_msr 0xc0000102, 8
  swapgs
  show %gs:SCRATCH
  swapgs
  show %gs:SCRATCH
  push %fs
  pop %gs
  show %gs:SCRATCH`,
  [1, 2, 3, 1, 2],
);

testProgram(
  "checks segments again in compatibility mode",
  "long",
  `
  load %es, 0
  push $CODE_32
  push $1f
  lretq
  .code32
1: try mov %es:SCRATCH, %eax
  try .byte 0x0f, 0x01, 0xf8
  show %cs`,
  ["#GP(0)", "#UD", 8],
);

testProgram(
  "faults on addresses that are not canonical",
  "long",
  `
  mov $1 << 47, %rbx
  try mov (%rbx), %al
  try mov (%rsp, %rbx), %al
  mov %rbx, SCRATCH + 2
  try lidt SCRATCH`,
  ["#GP(0)", "#SS(0)", "#GP(0)"],
);

testProgram(
  "lets real mode's CS be written through until protected mode loads another",
  "real",
  `
  lidt idt_32_pointer
  lgdt gdt_pointer
  set_bits %cr0, 1
  movl $7, %cs:SCRATCH
  show %cs:SCRATCH
  ljmp $CODE_32, $1f
  .code32
1: try movl $8, %cs:SCRATCH`,
  [7, "#GP(0)"],
);
