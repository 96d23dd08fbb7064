# A 64 KiB ROM that waits for an NMI, then turns on the 32-bit page tables at 0x10000 and prints "P" on COM1.
        .code16
        .set COM1_DATA, 0x3f8
        .set NMI_VECTOR, 2 * 4
        .set APIC_SVR, 0xfee000f0
        .set APIC_LINT1, 0xfee00360
        .set FLAT_DATA, 8
        .set CR4_PSE, 0x10
        .set CR0_PG_AND_PE, 0x80000001

start:  mov $0x8000, %sp
        movl $0xf0000000 + (nmi - start), NMI_VECTOR
        lgdt %cs:gdt - start            # A visit to protected mode lets DS reach the APIC.
        mov $1, %eax
        mov %eax, %cr0
        mov $FLAT_DATA, %bx
        mov %bx, %ds
        dec %eax
        mov %eax, %cr0
        addr32 movl $0x1ff, APIC_SVR    # Enabled
        addr32 movl $0x400, APIC_LINT1  # Delivered as an NMI
        mov $'>', %al
        jmp finish

nmi:    mov $0x10000, %eax
        mov %eax, %cr3
        mov $CR4_PSE, %eax
        mov %eax, %cr4
        mov $CR0_PG_AND_PE, %eax
        mov %eax, %cr0
        mov $0x400000, %ebx
        mov $'P', %al
finish: mov $COM1_DATA, %dx
        out %al, %dx
1:      hlt
        jmp 1b

gdt:    .word 15                        # The unused first entry holds the table's own limit and base.
        .long 0xf0000 + (gdt - start)
        .word 0
        .quad 0x00cf93000000ffff

        .org 0xfff0
        jmp start
        .org 0x10000
