# A boot sector that works the A20 gate, sleeps, wakes and reboots, reporting on COM1. It needs 64 MiB of RAM.

.code16
.set BASE, 0x7c00
.set COM1, 0x3f8
.set PM1_CONTROL, 0x604
.set SLEEP_IN_S3, 0x2400
.set EVEN_MEGABYTE, 0x200000
.set ODD_MEGABYTE, 0x300000

start:
    cli
    xor %ax, %ax
    mov %ax, %ds

    # FS gets a limit of 4 GiB, which it keeps in real mode.
    lgdt BASE + table_pointer - start
    mov %cr0, %eax
    inc %ax
    mov %eax, %cr0
    mov $8, %bx
    mov %bx, %fs
    dec %ax
    mov %eax, %cr0

    # The first boot device, by its number in the CMOS.
    mov $0x3d, %al
    out %al, $0x70
    in $0x71, %al
    and $0x0f, %al
    add $'0', %al
    call print

    mov $ODD_MEGABYTE, %edi
    movb $'o', %fs:(%edi)
    movb $'c', %fs:EVEN_MEGABYTE - ODD_MEGABYTE(%edi)

    xor %al, %al
    out %al, $0x92
    call print_gate
    mov $0xdf, %ah
    call write_output_port
    mov $0xdd, %ah
    call write_output_port
    mov $0x2401, %ax
    int $0x15
    call print_gate

    mov $63 << 20, %edi
find_facs:
    add $64, %edi
    cmpl $0x53434146, %fs:(%edi)
    jne find_facs
    movl $BASE + woken - start, %fs:12(%edi)
    mov $PM1_CONTROL, %dx
    mov $SLEEP_IN_S3, %ax
    out %ax, %dx
    jmp .

woken:
    mov $'w', %al
    mov $COM1, %dx
    out %al, %dx
    mov $0xfe, %al
    out %al, $0x64
    jmp .

write_output_port:
    mov $0xd1, %al
    out %al, $0x64
    mov %ah, %al
    out %al, $0x60
# Prints o if the gate is open, and c if it is closed.
print_gate:
    mov %fs:(%edi), %al
print:
    mov $COM1, %dx
    out %al, %dx
    ret

table:
    .quad 0, 0x008f92000000ffff
table_pointer:
    .word 15
    .long BASE + table - start

.org 510
    .word 0xaa55

# A BIOS reads nothing from a disk that is smaller than a cylinder.
.org 1 << 20
