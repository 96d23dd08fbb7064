import { testProgram } from "./testing/guest.ts";

const SET_UP_SYSCALL = `
  set_msr EFER, 0x101
  set_msr 0xc0000081, 0, (USER_CODE_32<<16)+CODE_64
  set_msr 0xc0000082, kernel
  set_msr 0xc0000084, IF+TF`;

testProgram(
  "goes to the kernel and back with SYSCALL and SYSRET",
  "long",
  `
  try syscall
  ${SET_UP_SYSCALL}
  enter_user IF+1
  syscall
back: show_if c
  show %cs
  show %ss
  try sysretq
  jmp 1f
kernel: pushf
  pop %rbx
  show %ebx
  show %r11d
  show %cs
  show %ss
  cmp $back, %rcx
  show_if e
  sysretq
1:`,
  ["#UD", 3, 0x203, 0x30, 0x38, 1, 1, 0x2b, 0x23, "#GP(0)"],
);

testProgram(
  "returns to 32-bit code, and never to a bad address",
  "long",
  `
  ${SET_UP_SYSCALL}
kernel: mov $1 << 47, %rcx
  try sysretq
  mov $1f, %ecx
  mov $2, %r11d
  sysretl
  .code32
1: show %cs
  try syscall`,
  ["#GP(0)", 0x1b, "#UD"],
);

testProgram(
  "does not single-step into a kernel that masks TF",
  "long",
  `
  ${SET_UP_SYSCALL}
  enter_user
  push $0
  push $TF
  popf
  syscall
back: popf
end: jmp 1f
kernel: sysretq
1:`,
  ["#DB(0x4000) at back", "#DB(0x4000) at end"],
);

testProgram(
  "has SYSCALL in compatibility mode on AMD, and not SYSENTER",
  "long",
  `
  ${SET_UP_SYSCALL}
  set_msr 0xc0000083, compatible
  mov $1f, %ecx
  mov $2, %r11d
  sysretl
  .code32
1: try sysenter
  syscall
  .code64
kernel: hlt
compatible: show %cs`,
  ["#UD", 0x30],
  { model: "qemu64" },
);

testProgram(
  "goes to the kernel and back with SYSENTER and SYSEXIT",
  "protected",
  `
  try sysenter
  set_msr 0x174, CODE_32
  set_msr 0x175, INNER_STACK
  set_msr 0x176, kernel
  enter_user IF
  sysenter
back: show %cs
  show %ss
  show %esp
  try sysexit
  jmp 1f
kernel: show %cs
  show %esp
  pushf
  testl $IF, (%esp)
  show_if z
  mov $back, %edx
  mov $0xb000, %ecx
  sysexit
1:`,
  ["#GP(0)", 8, 0xe000, 1, 0x1b, 0x23, 0xb000, "#GP(0)"],
);

testProgram(
  "enters 64-bit code with SYSENTER",
  "long",
  `
  set_msr 0x174, CODE_64
  set_msr 0x175, INNER_STACK, 1
  set_msr 0x176, kernel
  mov $1f, %edx
  sysexitl
  .code32
1: show %cs
  sysenter
  .code64
kernel: show64 %rsp
  mov $1f, %edx
  sysexitq
1: show %cs`,
  [0x43, 0x1_0000_e000n, 0x53],
);
