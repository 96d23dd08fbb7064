import { testProgram } from "./testing/guest.ts";

const STEP = "#DB(0x4000) at";

for (const mode of ["real", "protected", "long"] as const) {
  testProgram(
    "single-steps from after the POPF that sets TF",
    mode,
    `
    mov %ss, %eax
    push $0
    push $TF
    popf
    jmp first
    hlt
first: mov %eax, %ss
    nop
second: popf
third: nop`,
    [`${STEP} first`, `${STEP} second`, `${STEP} third`],
  );
}

for (const mode of ["protected", "long"] as const) {
  testProgram(
    "steps through each element of a string, and over a handler",
    mode,
    `
    mov $SCRATCH, %edi
    mov $2, %ecx
    push $0
    push $TF
    popf
string: rep stosb
call: int $0x20
last: popf
end: nop`,
    [`${STEP} string`, `${STEP} call`, "int 0x20 at last", `${STEP} end`],
  );

  testProgram(
    "breaks before an instruction, each time round",
    mode,
    `
    set_register %dr1, target
    set_register %dr7, 4
    mov $2, %ebx
1:  nop
target: show %ebx
    dec %ebx
    jnz 1b`,
    ["#DB(2) at target", 2, "#DB(2) at target", 1],
  );

  testProgram(
    "traps after accesses to watched data",
    mode,
    `
    movl $0, SCRATCH
    set_register %dr0, SCRATCH+4
    set_register %dr2, SCRATCH+16
    set_register %dr7, 0x030d0011
    try mov SCRATCH + 4, %eax
    try movl $1, SCRATCH
    try movl $1, SCRATCH + 1
    try movb $1, SCRATCH + 7
    try movb $1, SCRATCH + 8
    try mov SCRATCH + 16, %al
    set_register %dr7, 0
    try mov SCRATCH + 16, %al
    show SCRATCH+4`,
    ["#DB(1) after", "#DB(1) after", "#DB(4) after", 0x100_0000],
  );

  testProgram(
    "stops a string at the element that is watched",
    mode,
    `
    set_register %dr0, SCRATCH+4
    set_register %dr7, 0x10001
    mov $SCRATCH, %edi
    mov $100, %ecx
    try rep stosb
    show %ecx`,
    ["#DB(1)", 95],
  );

  testProgram(
    "watches ports, guards the debug registers, and drops their old names",
    mode,
    `
    set_register %dr7, 0
    mov %dr5, ACCUMULATOR
    show %eax
    mov %dr6, ACCUMULATOR
    show %eax
    set_bits %cr4, 8
    try mov %dr4, ACCUMULATOR
    set_register %dr3, 0x60
    set_register %dr7, 0x20000080
    try in $0x60, %al
    set_register %dr7, 0x2000
    try mov %dr0, ACCUMULATOR
    try mov %dr0, ACCUMULATOR`,
    [0x400, 0xffff_0ff0, "#UD", "in 0x60", "#DB(8) after", "#DB(0x2000)"],
  );
}

for (const mode of ["protected", "long"] as const) {
  testProgram(
    "breaks once before a repeated string instruction, and at each turn of a loop to itself",
    mode,
    `
    set_register %dr0, string
    set_register %dr1, self
    set_register %dr7, 5
    mov $SCRATCH, %esi
    mov $3, %ecx
string: rep lodsb
    mov $2, %ecx
self: loop self`,
    ["#DB(1) at string", "#DB(2) at self", "#DB(2) at self"],
  );

  testProgram(
    "breaks on a software interrupt, and again where it returns",
    mode,
    `
    handler 0x30, service
    set_register %dr0, call
    set_register %dr1, back
    set_register %dr7, 5
    jmp call
service: ${mode === "long" ? "iretq" : "iret"}
call: int $0x30
back: nop`,
    ["#DB(1) at call", "#DB(2) at back"],
  );
}

testProgram(
  "breaks on a call of a task, and again where it returns",
  "protected",
  `
  segment SPARE_A, OTHER_TSS, 0x67, 0x89, 0
  movl $task, OTHER_TSS + 0x20
  movl $CODE_32, OTHER_TSS + 0x4c
  movl $DATA, OTHER_TSS + 0x50
  set_register %dr0, call
  set_register %dr1, back
  set_register %dr7, 10
  jmp call
task: iret
call: lcall $SPARE_A, $0
back: nop`,
  ["#DB(1) at call", "#DB(2) at back"],
);
