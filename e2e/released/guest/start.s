# From the reset vector to long mode, with the first 4 GiB mapped one to one.

        .set PML4, 0x1000
        .set PDPT, 0x2000
        .set STACK, 0x8000
        .set PRESENT_WRITABLE, 0x03
        .set GIGABYTE_PAGE, 0x83
        .set CR4_PAE_OSFXSR, 0x220
        .set EFER, 0xc0000080
        .set EFER_LME, 0x100
        .set CR0_PG_NE_PE, 0x80000021
        .set CODE, 8
        .set DATA, 16

        .section .start, "ax"
        .code16
start:  movl $PDPT + PRESENT_WRITABLE, PML4
        .irp gigabyte, 0, 1, 2, 3
        movl $(\gigabyte << 30) + GIGABYTE_PAGE, PDPT + 8 * \gigabyte
        .endr
        mov $PML4, %eax
        mov %eax, %cr3
        mov $CR4_PAE_OSFXSR, %eax
        mov %eax, %cr4
        mov $EFER, %ecx
        mov $EFER_LME, %eax
        xor %edx, %edx
        wrmsr
        lgdtl %cs:gdt_pointer - start
        mov $CR0_PG_NE_PE, %eax
        mov %eax, %cr0
        ljmpl $CODE, $long_mode

        .code64
long_mode:
        mov $DATA, %eax
        mov %eax, %ss
        mov $STACK, %esp
        call main

gdt:    .quad 0, 0x00af9b000000ffff, 0x00cf93000000ffff
gdt_pointer:
        .word gdt_pointer - gdt - 1
        .long gdt

        .section .reset, "ax"
        .code16
        # A near jump that wraps to the start of the segment.
        .byte 0xe9
        .word 0x10000 - 0xfff3
        .org 16
