/* The way into a test case and out of it. Offsets are those of `struct snapshot` in runner.c. */

#define SAVED_RDI 56
#define SAVED_RIP 128
#define SAVED_FLAGS 136
#define SELECTORS 144
#define FXSAVE_IMAGE 176

#define SLOT_ES 0
#define SLOT_CS 2
#define SLOT_SS 4
#define SLOT_DS 6
#define SLOT_FS 8
#define SLOT_GS 10

        .intel_syntax noprefix
        .text

/* Ends in a far jump, since IRETQ would load only the low word of RSP for a 16-bit stack. */
        .globl enter_case
enter_case:
        mov eax, [rdi + SAVED_RIP]
        mov [rip + entry_offset], eax
        mov ax, [rdi + SELECTORS + SLOT_CS]
        mov [rip + entry_selector], ax
        fxrstor [rdi + FXSAVE_IMAGE]
        push [rdi + SAVED_FLAGS]
        popfq
        mov es, [rdi + SELECTORS + SLOT_ES]
        mov ss, [rdi + SELECTORS + SLOT_SS]
        mov ds, [rdi + SELECTORS + SLOT_DS]
        mov fs, [rdi + SELECTORS + SLOT_FS]
        mov gs, [rdi + SELECTORS + SLOT_GS]
        .set position, 0
        .irp register, rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15
        .if position != SAVED_RDI
        mov \register, [rdi + position]
        .endif
        .set position, position + 8
        .endr
        mov rdi, [rdi + SAVED_RDI]
        jmp fword ptr [rip + entry_offset]

/* Linux leaves the case's data segments in place for a signal handler, and flags such as AC and NT. */
        .globl on_signal
on_signal:
        push 0
        popfq
        sub rsp, 24
        mov [rsp + SLOT_ES], es
        mov [rsp + SLOT_DS], ds
        mov [rsp + SLOT_FS], fs
        mov [rsp + SLOT_GS], gs
        mov rdi, rsp
        mov rsi, rdx
        call leave_case

        .data
entry_offset:
        .long 0
entry_selector:
        .word 0

        .section .note.GNU-stack, "", @progbits
