# A 64 KiB ROM in which every CPU enters long mode and counts for ever, in the quadword at COUNTERS that its
# APIC ID picks. It needs 1 GiB pages.
        .code16
        .set BASE, 0xf0000
        .set ROOT, 0x1000
        .set COUNTERS, 0x5000
        .set HUGE_PAGE, 0x83
        .set EFER, 0xc0000080
        .set INTERRUPT_COMMAND, 0xfee00300
        .set START_OTHERS, 0xc4600 | BASE >> 12

start:  movl $ROOT + 0x1003, ROOT
        movl $HUGE_PAGE, ROOT + 0x1000
        movl $0xc0000000 | HUGE_PAGE, ROOT + 0x1018
        mov $ROOT, %eax
        mov %eax, %cr3
        mov $0x220, %eax                # PAE and OSFXSR
        mov %eax, %cr4
        mov $EFER, %ecx
        mov $0x100, %eax
        xor %edx, %edx
        wrmsr
        lgdtl %cs:table - start
        mov $0x80000011, %eax
        mov %eax, %cr0
        ljmpl $8, $BASE + long - start

        .code64
long:   mov $1, %eax
        cpuid
        shr $24, %ebx
        fld1
        xor %ecx, %ecx
        mov $INTERRUPT_COMMAND, %eax
        movl $START_OTHERS, (%rax)
        jmp count

        .org 0x100
count:  inc %rcx
        mov %rcx, COUNTERS(, %rbx, 8)   # 0xf0103
        jmp count                       # 0xf010b

gdt:    .quad 0, 0x00af9b000000ffff, 0x00cf93123456ffff
table:  .word 23
        .long BASE + gdt - start

        .code16
        .org 0xfff0
        ljmp $BASE >> 4, $0
        .org 0x10000
