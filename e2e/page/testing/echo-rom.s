# A 64 KiB BIOS that starts at once and shows on COM1 what reaches it. It prints "ready", then echoes serial
# input, and prints each byte from the keyboard as "kXX " (scancode set 1) and from the mouse as "mXX ".
# A serial "*" brings a megabyte of lines before its echo. A serial "~" suspends the machine to RAM.
# All output also goes to the debug port.

        .intel_syntax noprefix
        .code16

        .equ COM1_DATA, 0x3f8
        .equ COM1_STATUS, 0x3fd
        .equ DEBUG_PORT, 0x402
        .equ PS2_DATA, 0x60
        .equ PS2_CONTROL, 0x64
        .equ PS2_WRITE_CONFIGURATION, 0x60
        .equ PS2_TRANSLATE, 0x40
        .equ PS2_WRITE_MOUSE, 0xd4
        .equ PS2_FROM_MOUSE, 0x20
        .equ MOUSE_ENABLE, 0xf4
        .equ PCI_ADDRESS, 0xcf8
        .equ PCI_DATA, 0xcfc
        .equ LPC_PM_BASE, 0x8000f840
        .equ LPC_ACPI_CONTROL, 0x8000f844
        .equ ACPI_ENABLE, 0x80
        .equ PM_BASE, 0x600
        .equ PM1_CONTROL, PM_BASE + 4
        .equ ENTER_S3, 0x2400
        .equ DATA_READY, 1
        .equ FLOOD_LINES, 16384
        .equ FLOOD_LINE_LENGTH, 64

        .macro send port, byte
        mov al, \byte
        out \port, al
        .endm

        .macro send32 port, value
        mov dx, \port
        mov eax, \value
        out dx, eax
        .endm

        .globl _start
_start: mov sp, 0x7000
        send PS2_CONTROL, PS2_WRITE_CONFIGURATION
        send PS2_DATA, PS2_TRANSLATE
        send PS2_CONTROL, PS2_WRITE_MOUSE
        send PS2_DATA, MOUSE_ENABLE
1:      in al, PS2_CONTROL
        test al, DATA_READY
        jz 1b
        in al, PS2_DATA                 # the mouse's acknowledgement
        .irp letter, 'r', 'e', 'a', 'd', 'y'
        mov al, \letter
        call print
        .endr

poll:   mov dx, COM1_STATUS
        in al, dx
        test al, DATA_READY
        jz poll_ps2
        mov dx, COM1_DATA
        in al, dx
        cmp al, '~'
        je suspend
        cmp al, '*'
        jne echo
        mov si, FLOOD_LINES
1:      mov cx, FLOOD_LINE_LENGTH - 2
        mov al, '.'
2:      call print
        loop 2b
        mov al, '\r'
        call print
        mov al, '\n'
        call print
        dec si
        jnz 1b
        mov al, '*'
echo:   call print
        jmp poll

suspend:
        send32 PCI_ADDRESS, LPC_PM_BASE
        send32 PCI_DATA, PM_BASE
        send32 PCI_ADDRESS, LPC_ACPI_CONTROL
        send32 PCI_DATA, ACPI_ENABLE
        send32 PM1_CONTROL, ENTER_S3
        hlt

poll_ps2:
        in al, PS2_CONTROL
        test al, DATA_READY
        jz poll
        test al, PS2_FROM_MOUSE
        mov al, 'k'
        jz 1f
        mov al, 'm'
1:      call print
        in al, PS2_DATA
        mov bl, al
        shr al, 4
        call print_digit
        mov al, bl
        call print_digit
        mov al, ' '
        call print
        jmp poll

print_digit:
        and al, 0x0f
        add al, '0'
        cmp al, '9'
        jbe print
        add al, 'a' - '9' - 1
print:  mov dx, COM1_DATA
        out dx, al
        mov dx, DEBUG_PORT
        out dx, al
        ret

        .org 0xfff0
        ljmp 0xf000, 0
        .org 0x10000
