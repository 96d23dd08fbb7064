# A Multiboot kernel that prints what its loader tells it to COM1, and exits with 0x10 through port 0xF4.
# With ADDRESSES defined, its header gives the load addresses. With PVH, it has a note in place of a header.

.ifdef PVH
        .section .note.Xen, "a", @note
        .long 4, 4, 18
        .asciz "Xen"
        .long _start
        .text
.else
.ifdef ADDRESSES
header: .long 0x1badb002, 0x10003, -(0x1badb002 + 0x10003), header, header, _edata, _end, _start
.else
        .long 0x1badb002, 3, -(0x1badb002 + 3)
.endif
.endif

        .macro field address
        mov \address, %eax
        call print_number
        .endm

        .macro string address
        mov \address, %esi
        call print_line
        .endm

        .globl _start
_start: mov $stack_top, %esp
.ifdef PVH
        field (%ebx)
        string 24(%ebx)
.else
        call print_number
        .irp offset, 0, 4, 8, 12, 20
        field \offset(%ebx)
        .endr
        string 16(%ebx)
        string 64(%ebx)

        mov 24(%ebx), %edi
        mov 20(%ebx), %ebp
        jmp 2f
1:      field (%edi)
        field 4(%edi)
        string 8(%edi)
        string (%edi)
        add $16, %edi
2:      dec %ebp
        jns 1b

        mov 48(%ebx), %edi
        mov 44(%ebx), %ebp
        add %edi, %ebp
3:      .irp offset, 8, 4, 12, 20
        field \offset(%edi)
        .endr
        string $zero
        add (%edi), %edi
        add $4, %edi
        cmp %ebp, %edi
        jb 3b
.endif
        mov $0x10, %al
        out %al, $0xf4
        # With no such port, this ends in a triple fault.
        lidt zero
        ud2

print_number:
        mov $8, %ecx
        mov $0x3f8, %dx
1:      rol $4, %eax
        push %eax
        and $15, %eax
        mov digits(%eax), %al
        out %al, %dx
        pop %eax
        loop 1b
        mov $' ', %al
        out %al, %dx
        ret

print_line:
        mov $0x3f8, %dx
        jmp 2f
1:      out %al, %dx
2:      lodsb
        test %al, %al
        jnz 1b
        mov $'\n', %al
        out %al, %dx
        ret

digits: .ascii "0123456789abcdef"

        .bss
zero:   .skip 4096
stack_top:
