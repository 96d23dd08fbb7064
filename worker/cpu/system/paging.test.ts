import { testProgram } from "./testing/guest.ts";

/** Writes the entry of the nth page from PAGE, and has the TLB forget the old one. */
const MAP = `
  .macro map page, entry, high=0
  movl $\\entry, TABLE + \\page * ENTRY_SIZE
  .if ENTRY_SIZE == 8
  movl $\\high, TABLE + \\page * ENTRY_SIZE + 4
  .endif
  invlpg PAGE + \\page * 0x1000
  .endm
  .macro reload_cr3
  mov %cr3, ACCUMULATOR
  mov ACCUMULATOR, %cr3
  .endm
  movl $0xaa, FRAME_A
  movl $0xbb, FRAME_B`;

for (const mode of ["legacy", "pae", "long"] as const) {
  testProgram(
    "sets the accessed and dirty bits",
    mode,
    `${MAP}
    map 0, FRAME_A+3
    show PAGE
    show TABLE
    show PAGE_DIRECTORY_ENTRY
    movl $5, PAGE
    show TABLE
    show FRAME_A`,
    [0xaa, 0x10_0023, 0x1_4027, 0x10_0063, 5],
  );

  testProgram(
    "describes each fault in its error code",
    mode,
    `${MAP}
    map 1, FRAME_A+3
    map 2, FRAME_A+5
    try mov PAGE + 1, %al
    try incb PAGE + 2
    mov PAGE + 0x1000, %al
    enter_user
    try mov PAGE, %al
    try mov PAGE + 0x1000, %al
    mov PAGE + 0x2000, %al
    try mov %al, PAGE + 0x2000
    show TABLE+2*ENTRY_SIZE`,
    [
      "#PF(0, 0x400001)",
      "#PF(2, 0x400002)",
      "#PF(4, 0x400000)",
      "#PF(5, 0x401000)",
      "#PF(7, 0x402000)",
      0x10_0025,
    ],
  );

  testProgram(
    "protects pages from the kernel only under WP, at any level",
    mode,
    `${MAP}
    map 0, FRAME_A+3
    andb $~2, PAGE_DIRECTORY_ENTRY
    try movl $1, PAGE
    set_bits %cr0, 0x10000
    try movl $2, PAGE
    show PAGE`,
    ["#PF(3, 0x400000)", 1],
  );

  testProgram(
    "forgets translations on INVLPG and on a load of CR3",
    mode,
    `${MAP}
    map 0, FRAME_A+3
    show PAGE
    map 0, FRAME_B+3
    show PAGE
    movl $FRAME_A + 3, TABLE
    reload_cr3
    show PAGE`,
    [0xaa, 0xbb, 0xaa],
  );

  testProgram(
    "keeps global pages until INVLPG or a change of PGE",
    mode,
    `${MAP}
    set_bits %cr4, 0x80
    map 0, FRAME_A+0x103
    show PAGE
    movl $FRAME_B + 0x103, TABLE
    reload_cr3
    show PAGE
    invlpg PAGE
    show PAGE
    movl $FRAME_A + 0x103, TABLE
    clear_bits %cr4, 0x80
    show PAGE`,
    [0xaa, 0xaa, 0xbb, 0xaa],
  );

  testProgram(
    "maps a large page, and forgets all of it on one INVLPG",
    mode,
    `${MAP}
    set_bits %cr4, 0x10
    movl $0x83, PAGE_DIRECTORY_ENTRY
    show PAGE+FRAME_A
    movl $1, PAGE + FRAME_B
    show PAGE_DIRECTORY_ENTRY
    movl $0, PAGE_DIRECTORY_ENTRY
    invlpg PAGE
    try mov PAGE + FRAME_A, %eax`,
    [0xaa, 0xe3, "#PF(0, 0x500000)"],
  );

  testProgram(
    "splits an access between pages, and writes nothing if one is missing",
    mode,
    `${MAP}
    map 0, FRAME_A+3
    try mov PAGE + 0xffe, %eax
    try movl $-1, PAGE + 0xffe
    show FRAME_A+0xffc
    map 1, FRAME_B+3
    movl $0x11223344, PAGE + 0xffe
    show FRAME_B
    show PAGE+0xffe`,
    ["#PF(0, 0x401000)", "#PF(2, 0x401000)", 0, 0x1122, 0x1122_3344],
  );

  testProgram(
    "stops a string at a missing page",
    mode,
    `${MAP}
    map 0, FRAME_A+3
    mov $PAGE + 0xf00, %edi
    mov $0x180, %ecx
    try rep stosb
    show %ecx`,
    ["#PF(2, 0x401000)", 0x80],
  );

  testProgram(
    "runs an instruction across pages, as they are mapped at the time",
    mode,
    `${MAP}
    # mov $0x??1234, %ebx; jmp *%esi
    movl $0x1234bb90, FRAME_A + 0xffc
    movl $0xe6ff0056, FRAME_B
    movl $0xe6ff0078, FRAME_B + 0x1000
    map 0, FRAME_A+3
    mov $PAGE + 0xffc, %eax
    try jmp *ACCUMULATOR
    .irp frame, FRAME_B, FRAME_B+0x1000
    map 1, \\frame+3
    mov $1f, %esi
    mov $PAGE + 0xffc, %eax
    jmp *ACCUMULATOR
1:  show %ebx
    .endr`,
    ["#PF(0, 0x401000) at 0x400ffd", 0x56_1234, 0x78_1234],
  );

  testProgram(
    "runs the code that a page maps now",
    mode,
    `${MAP}
    # mov $?, %bl; ret
    movl $0xc301b3, FRAME_A
    movl $0xc302b3, FRAME_B
    xor %ebx, %ebx
    mov $FRAME_A + 3, %esi
1:  mov %esi, TABLE
    invlpg PAGE
    call origin + PAGE
    show %ebx
    add $FRAME_B - FRAME_A, %esi
    cmp $1, %ebx
    je 1b`,
    [1, 2],
  );
}

for (const mode of ["pae", "long"] as const) {
  testProgram(
    "reserves the NX bit until EFER enables it",
    mode,
    `${MAP}
    map 0, FRAME_A+3, 0x80000000
    try mov PAGE, %eax
    mov $EFER, %ecx
    rdmsr
    or $0x800, %eax
    wrmsr
    show PAGE
    try jmp origin + PAGE
    try jmp origin + PAGE + 0x1000`,
    ["#PF(9, 0x400000)", 0xaa, "#PF(0x11, 0x400000) at 0x400000", "#PF(0x10, 0x401000) at 0x401000"],
  );

  testProgram(
    "faults on reserved bits",
    mode,
    `${MAP}
    map 0, FRAME_A+3, 0x100
    try mov PAGE, %eax
    movl $0x2083, PAGE_DIRECTORY_ENTRY
    try mov %eax, PAGE`,
    ["#PF(9, 0x400000)", "#PF(0xb, 0x400000)"],
  );
}

testProgram(
  "ignores the page size bit without PSE",
  "legacy",
  `${MAP}
  map 0, FRAME_B+3
  orb $0x80, PAGE_DIRECTORY_ENTRY
  show PAGE`,
  [0xbb],
);

testProgram(
  "reads the directory pointers only when CR3 is loaded",
  "pae",
  `${MAP}
  movl $DIRECTORY + 1, PDPT + 8
  try mov 0x40000000 + FRAME_A, %eax
  reload_cr3
  show 0x40000000+FRAME_A
  orb $2, PDPT + 8
  mov %cr3, %eax
  try mov %eax, %cr3`,
  ["#PF(0, 0x40100000)", 0xaa, "#GP(0)"],
);

testProgram(
  "maps 1 GiB pages, and the upper half",
  "long",
  `${MAP}
  movl $0x83, PDPT + 8
  movl $PDPT + 3, PML4 + 256 * 8
  mov $0xffff800040000000 + FRAME_A, %rbx
  show (%rbx)
  movl $0, PDPT + 8
  invlpg -0x1000(%rbx)
  try mov (%rbx), %eax`,
  [0xaa, "#PF(0, 0xffff800040100000)"],
);

testProgram(
  "reads descriptor tables as the supervisor",
  "long",
  `
  andb $~4, LOW_TABLE
  andb $~4, LOW_TABLE + 8
  set_register %cr3, PML4
  enter_user
  load %fs, USER_DATA
  try int3
  try mov GDT, %eax`,
  ["#BP after", "#PF(5, 0x400)"],
);
