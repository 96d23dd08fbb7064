# A floppy's boot sector that uses a second floppy and an IDE disk, and reports on COM1.
.code16
start:
    xor %ax, %ax
    mov %ax, %ds
    mov %ax, %es
    cld
    # The geometry of the disk, then of B:.
    mov $0x80, %dl
    call geometry
    mov $0x01, %dl
    call geometry

    # Sectors 1 and 2 by PIO, to an odd address before a page's end.
    mov $0x1f6, %dx
    mov $0xe0, %al
    out %al, %dx
    mov $0x1f2, %dx
    mov $2, %al
    out %al, %dx
    mov $1, %al
    inc %dx
    out %al, %dx
    xor %al, %al
    inc %dx
    out %al, %dx
    inc %dx
    out %al, %dx
    mov $0x1f7, %dx
    mov $0x20, %al
    out %al, %dx
    mov $0x8f01, %di
    call sector
    call sector

    # They go to the end of B:'s first track and on, and to the disk's sectors 3 and 4.
    mov $0x8f01, %bx
    mov $0x0009, %cx
    mov $0x0001, %dx
    call write
    mov $0x0004, %cx
    mov $0x0080, %dx
    call write
    mov $'\n', %al
    call put
1:
    hlt
    jmp 1b

sector:
    mov $0x1f7, %dx
1:
    in %dx, %al
    and $0x88, %al
    cmp $0x08, %al
    jne 1b
    mov $0x1f0, %dx
    mov $256, %cx
    rep insw
    ret

write:
    mov $0x0302, %ax
    int $0x13
    mov %ah, %al
    jmp byte

geometry:
    push %es
    mov $8, %ah
    int $0x13
    pop %es
    mov %ch, %al
    call byte
    mov %dh, %al
    call byte
    mov %cl, %al
byte:
    push %ax
    shr $4, %al
    call digit
    pop %ax
    call digit
    mov $' ', %al
    jmp put
digit:
    and $0x0f, %al
    cmp $10, %al
    sbb $0x69, %al
    das
put:
    push %dx
    mov $0x3f8, %dx
    out %al, %dx
    pop %dx
    ret

.org 510
.word 0xaa55
