# The start of every test program: tables, exception handlers and macros, in an image that is loaded at 0.

# Ports that guest.ts listens on.
.set EVENT_PORTS, 0x80; .set SHOW_PORT, 0xe0; .set SHOW_64_PORT, 0xe1; .set DONE_PORT, 0xe2
.set INTERRUPT_PORT, 0xe3; .set NMI_PORT, 0xe4; .set INIT_PORT, 0xe5; .set SMI_PORT, 0xe6

# Memory.
.set GDT, 0x400; .set LDT, 0x600; .set TSS, 0x700; .set OTHER_TSS, 0x800; .set IO_MAP, TSS + 0x68
.set IDT_32, 0x1000; .set IDT_64, 0x1400; .set STUBS_16, 0x2000; .set STUBS_32, 0x2400; .set STUBS_64, 0x2800
.set SCRATCH, 0x8000; .set USER_STACK, 0xc000; .set STACK, 0xd000; .set INNER_STACK, 0xe000; .set IST_STACK, 0xf000
.set PML4, 0x10000; .set PDPT, 0x11000; .set DIRECTORY, 0x12000; .set LOW_TABLE, 0x13000
# TABLE starts empty, and maps the pages from PAGE up. The frames are for it to point at.
.set TABLE, 0x14000; .set PAGE, 0x400000; .set FRAME_A, 0x100000; .set FRAME_B, 0x102000

# Selectors. The spare ones have room for 16 bytes each.
.set CODE_32, 0x08; .set DATA, 0x10; .set USER_CODE_32, 0x1b; .set USER_DATA, 0x23; .set USER_CODE_64, 0x2b
.set CODE_64, 0x30; .set CODE_16, 0x40; .set TASK, 0x48; .set LOCALS, 0x58
.set SPARE_A, 0x70; .set SPARE_B, 0x80; .set SPARE_C, 0x90

.set TF, 0x100; .set IF, 0x200; .set IOPL_3, 0x3000; .set NT, 0x4000; .set RF, 0x10000; .set VM, 0x20000
.set EFER, 0xc0000080; .set VECTORS, 64; .set STUB_SIZE, 16

.macro show value
  mov \value, %eax
  out %eax, $SHOW_PORT
.endm

.macro show64 value
  mov \value, %rax
  out %al, $SHOW_64_PORT
.endm

# Shows 1 or 0.
.macro show_if condition
  set\condition %al
  movzbl %al, %eax
  out %eax, $SHOW_PORT
.endm

# Runs an instruction, and goes on after it even if it faults. EBP holds where it starts and ends.
.macro try instruction:vararg
  mov $(98f - origin) + ((99f - origin) << 16), %ebp
98: \instruction
99: mov $0, %ebp
.endm

.macro load register, selector
  mov $\selector, %ax
  mov %ax, \register
.endm

.macro try_load register, selector
  mov $\selector, %ax
  try mov %ax, \register
.endm

.macro set_bits register, bits
  mov \register, ACCUMULATOR
  or $\bits, %eax
  mov ACCUMULATOR, \register
.endm

.macro clear_bits register, bits
  mov \register, ACCUMULATOR
  and $~(\bits) & 0xffffffff, %eax
  mov ACCUMULATOR, \register
.endm

.macro set_register register, value
  mov $\value, %eax
  mov ACCUMULATOR, \register
.endm

.macro msr_arguments number, low, high=0
  mov $\number, %ecx
  mov $\low, %eax
  mov $\high, %edx
.endm

.macro set_msr number, low, high=0
  msr_arguments \number, \low, \high
  wrmsr
.endm

.macro show_msr number
  mov $\number, %ecx
  rdmsr
  show %eax
  show %edx
.endm

# Raises INTR, until the CPU acknowledges it.
.macro request_interrupt vector
  mov $\vector, %al
  out %al, $INTERRUPT_PORT
.endm

# Writes a segment descriptor. `flags` is G, D/B, L and AVL.
.macro segment selector, base, limit, access, flags=4, table=GDT
  movl $((\limit) & 0xffff) | (((\base) & 0xffff) << 16), \table + ((\selector) & ~7)
  movl $(((\base) >> 16) & 0xff) | (\access << 8) | ((\limit) & 0xf0000) | (\flags << 20) | ((\base) & 0xff000000), \table + ((\selector) & ~7) + 4
.endm

# Writes a gate. `count` is of parameters, or the entry of the IST.
.macro gate address, selector, offset, access, count=0
  movw $\offset, \address
  movw $\selector, \address + 2
  movl $(\access << 8) | \count, \address + 4
.endm

.macro handler vector, offset, access=0x8e, stack=0
  gate IDT+\vector*GATE_SIZE, KERNEL_CODE, \offset, \access, \stack
.endm

.macro enter_protected
  lgdt gdt_pointer
  lidt idt_32_pointer
  set_bits %cr0, 1
  ljmp $CODE_32, $97f
  .code32
97:
  .irp register, %ds, %es, %ss, %fs, %gs
  load \register, DATA
  .endr
  mov $TASK, %ax
  ltr %ax
  .set IDT, IDT_32; .set GATE_SIZE, 8; .set KERNEL_CODE, CODE_32
.endm

# Maps the first 2 MiB to themselves, for any use.
.macro build_tables entry_size
  .set ENTRY_SIZE, \entry_size
  .set PAGE_DIRECTORY_ENTRY, DIRECTORY + \entry_size * \entry_size / 4
  xor %ecx, %ecx
96: mov %ecx, %eax
  shl $12, %eax
  or $7, %eax
  mov %eax, LOW_TABLE(, %ecx, \entry_size)
  inc %ecx
  cmp $512, %ecx
  jne 96b
  movl $LOW_TABLE + 7, DIRECTORY
  movl $TABLE + 7, PAGE_DIRECTORY_ENTRY
.endm

.macro enter_paging root
  set_register %cr3, \root
  set_bits %cr0, 0x80000000
.endm

.macro enter_legacy
  enter_protected
  build_tables 4
  enter_paging DIRECTORY
.endm

.macro enter_pae
  enter_protected
  build_tables 8
  movl $DIRECTORY + 1, PDPT
  set_bits %cr4, 0x20
  enter_paging PDPT
.endm

.macro enter_long
  enter_protected
  build_tables 8
  movl $DIRECTORY + 7, PDPT
  movl $PDPT + 7, PML4
  movl $0, TSS + 8
  movl $IST_STACK, TSS + 0x24
  set_bits %cr4, 0x20
  set_msr EFER, 0x100
  enter_paging PML4
  lidt idt_64_pointer
  ljmp $CODE_64, $97f
  .code64
97:
  .set IDT, IDT_64; .set GATE_SIZE, 16; .set KERNEL_CODE, CODE_64; .set ACCUMULATOR, %rax
.endm

.macro enter_real
.endm

.macro enter_user flags=0
  load %ds, USER_DATA
  load %es, USER_DATA
  push $USER_DATA
  push $USER_STACK
  push $\flags
  .if KERNEL_CODE == CODE_64
  push $USER_CODE_64
  push $97f
  iretq
  .else
  push $USER_CODE_32
  push $97f
  iret
  .endif
97:
.endm

# ES, DS, FS and GS become 1, 0, 3 and 4.
.macro enter_virtual_8086 flags=0
  .irp value, 4, 3, 0, 1, 0, USER_STACK, VM+\flags, 0, 97f
  push $\value
  .endr
  iret
  .code16
97:
.endm

.macro each_vector what
  .set vector, 0
  .rept VECTORS
  \what
  .set vector, vector + 1
  .endr
.endm

# User code may raise INT3, INTO and INT 0x30.
.macro initial_gate stubs, selector
  .word \stubs + vector * STUB_SIZE, \selector
  .if vector == 3 || vector == 4 || vector == 0x30
  .long 0xee00
  .else
  .long 0x8e00
  .endif
.endm

.macro entry_16
  .long STUBS_16 + vector * STUB_SIZE
.endm

.macro entry_32
  initial_gate STUBS_32, CODE_32
.endm

.macro entry_64
  initial_gate STUBS_64, CODE_64
  .quad 0
.endm

# Has the host log the event, with an error code on the stack whether or not the CPU pushed one.
.macro stub
  .if BITS == 16 || (vector != 8 && vector != 17 && (vector < 10 || vector > 14))
  push $0
  .endif
  out %al, $EVENT_PORTS + vector
  .if BITS == 16
  jmp resume_16
  .elseif BITS == 32
  jmp resume_32
  .else
  jmp resume_64
  .endif
  .balign STUB_SIZE
.endm

.set ACCUMULATOR, %eax

origin:
  each_vector entry_16
.org GDT
  .quad 0, 0xcf9b000000ffff, 0xcf93000000ffff, 0xcffb000000ffff, 0xcff3000000ffff, 0xaffb000000ffff
  .quad 0xaf9b000000ffff, 0xcf93000000ffff, 0x009b000000ffff
  .quad 0x890000000088 | TSS << 16, 0, 0x82000000001f | LDT << 16, 0
.org TSS
  .long 0, INNER_STACK, DATA
.org TSS + 0x66
  .word IO_MAP - TSS
  # Only the ports from 0xe0 to 0xff are open.
  .fill 28, 1, 0xff
  .long 0
  .byte 0xff
gdt_pointer: .word 0xff; .quad GDT
idt_32_pointer: .word VECTORS * 8 - 1; .quad IDT_32
idt_64_pointer: .word VECTORS * 16 - 1; .quad IDT_64
.org IDT_32
  each_vector entry_32
.org IDT_64
  each_vector entry_64

.org STUBS_16
  .code16; .set BITS, 16
  each_vector stub
.org STUBS_32
  .code32; .set BITS, 32
  each_vector stub
.org STUBS_64
  .code64; .set BITS, 64
  each_vector stub

# Each returns to the end of the `try` if there is one. RF gets it past a breakpoint on the instruction.
  .code16
resume_16:
  add $2, %sp
  shr $16, %ebp
  jz 1f
  mov %bp, (%esp)
1: iret

  .code32
resume_32:
  add $4, %esp
  orl $RF, 8(%esp)
  shr $16, %ebp
  jz 1f
  mov %ebp, (%esp)
1: iret

  .code64
resume_64:
  add $8, %rsp
  orl $RF, 16(%rsp)
  shr $16, %ebp
  jz 1f
  mov %rbp, (%rsp)
1: iretq

.org 0x3000
  .code16
  mov $STACK, %esp
