# A 64 KiB ROM for the pc board that writes to its first IDE disk without end. Write number N, counted from 1, fills
# the 4 KiB block N * STRIDE % BLOCKS with N. COM1 gets a "w" after each write, and an "f" after each flush.
        .code16
        .set IDE_DATA, 0x1f0
        .set IDE_COUNT, 0x1f2
        .set IDE_COMMAND, 0x1f7
        .set LBA_MASTER, 0xe0
        .set WRITE_SECTORS, 0x30
        .set FLUSH_CACHE, 0xe7
        .set BUSY, 0x80
        .set ERROR, 0x01
        .set PCI_ADDRESS, 0xcf8
        .set PCI_DATA, 0xcfc
        .set IDE_PCI_COMMAND, 0x80000904
        .set IO_SPACE, 1
        .set BUFFER, 0x1000
        .set SECTOR_SIZE, 512
        .set BLOCK_SECTORS, 8
        .set BLOCKS, 16384
        .set STRIDE, 1237
        .set WRITES_PER_FLUSH, 8

start:  mov $0x8000, %sp
        mov $PCI_ADDRESS, %dx
        mov $IDE_PCI_COMMAND, %eax
        out %eax, %dx
        mov $PCI_DATA, %dx
        mov $IO_SPACE, %ax
        out %ax, %dx
        xor %ebp, %ebp

write:  inc %ebp
        mov %ebp, %eax
        mov $BUFFER, %di
        mov $BLOCK_SECTORS * SECTOR_SIZE / 4, %cx
        rep stosl

        mov $IDE_COUNT, %dx
        mov $BLOCK_SECTORS, %al
        out %al, %dx
        imul $STRIDE * BLOCK_SECTORS, %ebp, %eax
        and $BLOCKS * BLOCK_SECTORS - 1, %eax
        or $LBA_MASTER << 24, %eax
        mov $4, %cx
1:      inc %dx
        out %al, %dx
        shr $8, %eax
        loop 1b
        mov $WRITE_SECTORS, %al
        call command

        mov $BUFFER, %si
sector: mov $IDE_DATA, %dx
        mov $SECTOR_SIZE / 2, %cx
        rep outsw
        call finish
        cmp $BUFFER + BLOCK_SECTORS * SECTOR_SIZE, %si
        jne sector
        mov $'w', %bl
        call put

        test $WRITES_PER_FLUSH - 1, %bp
        jnz write
        mov $FLUSH_CACHE, %al
        call command
        mov $'f', %bl
        call put
        jmp write

command:
        mov $IDE_COMMAND, %dx
        out %al, %dx
finish: mov $IDE_COMMAND, %dx
1:      in %dx, %al
        test $BUSY, %al
        jnz 1b
        test $ERROR, %al
        jnz failed
        ret

failed: mov $'!', %bl
        call put
        hlt

        .include "put.s"

        .org 0xfff0
        jmp start
        .org 0x10000
