# Real-mode code that hardware.c copies into RAM. It talks to the first CPU through the words of `mailbox`.

        .set ANSWER, 0x500
        .set SMI_SEGMENT, 0x504
        .set LEAVE_SMM, 0x508
        .set SAVED_SMBASE, 0xff00
        .set NEW_SMBASE, 0x50000

        .globl second_cpu, smi_handler
        .text
        .code16
second_cpu:
        mov $0x6f7774, %ebx             # "two"
1:      mov %ebx, ANSWER
        pause
        jmp 1b

smi_handler:
        xor %ebx, %ebx
        movl $NEW_SMBASE, %cs:SAVED_SMBASE
        mov %cs, SMI_SEGMENT
1:      pause
        cmpb $0, LEAVE_SMM
        je 1b
        movb $0, LEAVE_SMM
        rsm
