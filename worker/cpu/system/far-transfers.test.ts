import { testProgram } from "./testing/guest.ts";

testProgram(
  "calls and returns with either operand size",
  "real",
  `
  push $1
  lcall $0x10, $short - 0x100
  lcalll $0, $wide
  show %esp
  jmp 1f
short: show %cs
  show %esp
  lret $2
wide: show %esp
  lretl
1:`,
  [0x10, 0xcffa, 0xcff8, 0xd000],
);

testProgram(
  "goes on in the new segment when a near call returns in another",
  "real",
  `
  pushf
  popf
  ljmp $0, $1f
1: call away
back: show $1
  jmp done
away: ljmp $0x10, $1f - 0x100
1: ret
  .fill back + 0x100 - ., 1, 0xf4
  ljmp $0, $2f
2: show $2
done:`,
  [2],
);

testProgram(
  "wraps the stack within its segment",
  "real",
  `
  load %ss, 0x2000
  mov $2, %esp
  lcall $0, $1f
  show %esp
  jmp 2f
1: show %esp
  lret
2:`,
  [0xfffe, 2],
);

testProgram(
  "checks the target of a jump",
  "protected",
  `
  segment SPARE_A, 0, 0xff, 0x9b
  segment SPARE_B, 0, 0xffff, 0x1b
  try ljmp $0, $0
  try ljmp $DATA, $0
  try ljmp $USER_CODE_32, $0
  try ljmp $CODE_32 + 3, $0
  try lcall $SPARE_A, $0x100
  try lcall $SPARE_B, $0
  show %esp`,
  ["#GP(0)", "#GP(0x10)", "#GP(0x18)", "#GP(8)", "#GP(0)", "#NP(0x80)", 0xd000],
);

testProgram(
  "stays at the caller's level in conforming code",
  "protected",
  `
  segment SPARE_A, 0, 0xffff, 0x9f
  enter_user
  lcall $SPARE_A, $1f
1: show %cs
  try cli`,
  [0x73, "#GP(0)"],
);

testProgram(
  "copies parameters through a call gate",
  "protected",
  `
  gate GDT+SPARE_A, CODE_32, inner, 0xec, 2
  enter_user
  push $11
  push $22
  lcall $SPARE_A, $0
  show %esp
  show %cs
  show %fs
  jmp 1f
inner: show %esp
  .irp offset, 4, 8, 12, 16, 20
  show \\offset(%esp)
  .endr
  load %fs, DATA
  lret $8
1:`,
  [0xe000 - 24, 0x1b, 22, 11, 0xbff8, 0x23, 0xc000, 0x1b, 0],
);

testProgram(
  "pushes words through a 16-bit call gate",
  "protected",
  `
  gate GDT+SPARE_A, CODE_32, 1f, 0xe4, 1
  enter_user
  pushw $11
  lcall $SPARE_A, $0
1: show %esp
  show 2(%esp)`,
  [0xe000 - 10, 0xb_001b],
);

testProgram(
  "checks gates and the stacks that they lead to",
  "protected",
  `
  gate GDT+SPARE_A, CODE_32, 0, 0x8c
  gate GDT+SPARE_B, CODE_32, 0, 0xec
  segment SPARE_C, 0, 0xffff, 0xbb
  enter_user
  try lcall $SPARE_A, $0
  try ljmp $SPARE_B, $0
  gate GDT+SPARE_B, SPARE_C, 0, 0x6c
  try lcall $SPARE_B, $0
  gate GDT+SPARE_B, SPARE_C, 0, 0xec
  movl $DATA + 1, TSS + 16
  try lcall $SPARE_B, $0
  segment SPARE_A, 0, 0xff, 0xb3
  movl $SPARE_A + 1, TSS + 16
  try lcall $SPARE_B, $0`,
  ["#GP(0x70)", "#GP(8)", "#NP(0x80)", "#TS(0x10)", "#SS(0x70)"],
);

testProgram(
  "never returns to an inner level",
  "protected",
  `
  enter_user
  push $0
  push $CODE_32
  push $0
  try lret
  try iret
  show %esp`,
  ["#GP(8)", "#GP(8)", 0xc000 - 12],
);

testProgram(
  "goes through a 64-bit call gate",
  "long",
  `
  gate GDT+SPARE_A, CODE_64, inner, 0xec
  gate GDT+SPARE_B, CODE_32, inner, 0xec
  enter_user
  movw $SPARE_B, SCRATCH + 4
  try lcall *SCRATCH
  movw $SPARE_A, SCRATCH + 4
  lcall *SCRATCH
  show %ss
  jmp 1f
inner: show %ss
  show64 %rsp
  show64 8(%rsp)
  show64 16(%rsp)
  lretq
1:`,
  ["#GP(8)", 0, 0xe000n - 32n, 0x2bn, 0xc000n, 0x23],
);

testProgram(
  "refuses returns that 64-bit mode forbids",
  "long",
  `
  segment SPARE_A, 0, 0, 0x9b, 6
  .irp value, 0, STACK, 2, CODE_32, 0
  push $\\value
  .endr
  try iretq
  movl $SPARE_A, 8(%rsp)
  try iretq
  movl $CODE_64, 8(%rsp)
  movl $0x8000, 4(%rsp)
  try iretq`,
  ["#GP(0)", "#GP(0x70)", "#GP(0)"],
);

testProgram(
  "leaves long mode by way of compatibility mode",
  "long",
  `
  mov %cr0, %rax
  btr $31, %eax
  try mov %rax, %cr0
  push $CODE_32
  push $1f
  lretq
  .code32
  .set ACCUMULATOR, %eax
1: show_msr EFER
  clear_bits %cr0, 0x80000000
  show_msr EFER`,
  ["#GP(0)", 0x500, 0, 0x100, 0],
);

const OTHER_TASK = `
  segment SPARE_A, OTHER_TSS, 0x67, 0x89, 0
  movl $task, OTHER_TSS + 0x20
  movl $33, OTHER_TSS + 0x34
  movl $IST_STACK, OTHER_TSS + 0x38
  .irp offset, 0x48, 0x50, 0x54
  movl $DATA, OTHER_TSS + \\offset
  .endr
  movl $CODE_32, OTHER_TSS + 0x4c
  .macro show_tasks
  movzbl GDT + TASK + 5, %eax
  mov GDT + SPARE_A + 5, %ah
  show %eax
  pushf
  andl $NT, (%esp)
  pop %eax
  show %eax
  .endm`;

testProgram(
  "nests a called task, and returns from it",
  "protected",
  `${OTHER_TASK}
  mov $44, %ebx
  lcall $SPARE_A, $0
  show %ebx
  show_tasks
  smsw %ebx
  and $8, %ebx
  show %ebx
  jmp 1f
task: show %ebx
  show OTHER_TSS
  show_tasks
  iret
1:`,
  [33, 0x48, 0x8b8b, 0x4000, 44, 0x898b, 0, 8],
);

testProgram(
  "ignores the upper half of a base that long mode left in TR",
  "long",
  `${OTHER_TASK}
  movb $0x8b, GDT + SPARE_A + 5
  movl $SPARE_A, TSS
  movb $0x89, GDT + TASK + 5
  movl $-1, GDT + TASK + 8
  mov $TASK, %ax
  ltr %ax
  push $CODE_32
  push $1f
  lretq
  .code32; .set ACCUMULATOR, %eax
1: clear_bits %cr0, 0x80000000
  lidt idt_32_pointer
  push $NT
  popf
  iret
task: show %ebx`,
  [33],
);

testProgram(
  "frees the old task on a jump through a task gate",
  "protected",
  `${OTHER_TASK}
  gate GDT+SPARE_B, SPARE_A, 0, 0x85
  ljmp $SPARE_B, $0
task: show_tasks
  try ljmp $SPARE_A, $0
  segment TASK, TSS, 0x66, 0x89, 0
  try ljmp $TASK, $0`,
  [0x8b89, 0, "#GP(0x70)", "#TS(0x48)"],
);

testProgram(
  "gives a task that handles a fault its error code",
  "protected",
  `${OTHER_TASK}
  gate IDT+13*8, SPARE_A, 0, 0x85
  mov $0x100, %ax
culprit: mov %ax, %es
task: show (%esp)
  show %esp
  cmpl $culprit, TSS + 0x20
  show_if e`,
  [0x100, 0xeffc, 1],
);

testProgram(
  "faults in the new task if its segments are bad",
  "protected",
  `${OTHER_TASK}
  movl $0x100, OTHER_TSS + 0x5c
  handler 10, invalid
  ljmp $SPARE_A, $0
task: hlt
invalid: show (%esp)
  show %ebx
  cmpl $task, 4(%esp)
  show_if e`,
  [0x100, 33, 1],
);

testProgram(
  "traps on entering a task with the T bit",
  "protected",
  `${OTHER_TASK}
  movb $1, OTHER_TSS + 0x64
  ljmp $SPARE_A, $0
task:`,
  ["#DB(0x8000) at task"],
);

testProgram(
  "switches to a 16-bit task",
  "protected",
  `
  segment SPARE_A, OTHER_TSS, 0x2b, 0x81, 0
  segment SPARE_B, 0, 0xffff, 0x93, 0
  movw $task, OTHER_TSS + 0x0e
  movw $33, OTHER_TSS + 0x18
  movw $IST_STACK, OTHER_TSS + 0x1a
  movw $CODE_16, OTHER_TSS + 0x24
  movw $SPARE_B, OTHER_TSS + 0x26
  lcall $SPARE_A, $0
  movzwl OTHER_TSS + 0x18, %ebx
  show %ebx
  jmp 1f
  .code16
task: inc %bx
  iret
  .code32
1:`,
  [34],
);

testProgram(
  "enters and leaves virtual-8086 mode",
  "protected",
  `
  movl $66, SCRATCH + 0x10
  handler 0x30, monitor, 0xee
  enter_virtual_8086 IOPL_3
  show %es:SCRATCH
  cli
  pushfl
  pop %ebx
  and $VM + IOPL_3, %ebx
  show %ebx
  int $0x30
  .code32
monitor: show %ds
  show %gs
  andl $VM, 8(%esp)
  .irp offset, 8, 12, 16, 20, 24, 28, 32
  show \\offset(%esp)
  .endr`,
  [66, 0x3000, 0, 0, 0x2_0000, 0xc000, 0, 1, 0, 3, 4],
);

testProgram(
  "traps what virtual-8086 mode may not do below IOPL 3",
  "protected",
  `
  enter_virtual_8086
  .irp instruction, cli, sti, pushf, popf, iret, hlt
  try \\instruction
  .endr
  try int $0x30
  try int3
  try sldt %ax
  show %gs`,
  [...Array(7).fill("#GP(0)"), "#BP after", "#UD", 4],
);
