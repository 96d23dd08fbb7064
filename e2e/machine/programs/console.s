# A 64 KiB ROM that prints ">" on COM1 and echoes it. Three keys do more: "f" floods the port with the digits
# 0 to 7 and then resets, "r" resets, and "t" causes a triple fault.
        .code16
        .set RECEIVED, 0x01
        .set RESET_CONTROL, 0xcf9
        .set FLOOD_LENGTH, 600000

start:  mov $0x8000, %sp
        movl $0x21214b4f, 0x5000        # "OK!!", for pmemsave to find
        mov $'>', %bl
echo:   call put
        mov $COM1_STATUS, %dx
1:      in %dx, %al
        test $RECEIVED, %al
        jz 1b
        mov $COM1_DATA, %dx
        in %dx, %al
        mov %al, %bl
        cmp $'r', %bl
        je reset
        cmp $'t', %bl
        je fault
        cmp $'f', %bl
        jne echo

        xor %ecx, %ecx
flood:  mov %cl, %bl
        and $7, %bl
        add $'0', %bl
        call put
        inc %ecx
        cmp $FLOOD_LENGTH, %ecx
        jne flood
reset:  mov $RESET_CONTROL, %dx
        mov $6, %al
        out %al, %dx
        hlt

fault:  lidt %cs:empty_table - start
        int3

        .include "put.s"

empty_table:
        .skip 6

        .org 0xfff0
        jmp start
        .org 0x10000
