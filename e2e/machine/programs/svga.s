# Macros for scenes that drive the adapter in PCI slot 5 themselves. They follow those of scenes.s.

# Leaves the address in a BAR in EAX.
.macro read_bar index
  write_port 0xcf8, (0x80002810+4*\index), %eax
  mov $0xcfc, %dx
  in %dx, %eax
  and $~15, %eax
.endm

# Writes `count` words of noise at the address in EAX.
.macro linear_noise count, seed=1
  mov $\count, %ecx
  mov $\seed, %ebx
1:
  imul $1664525, %ebx
  add $1013904223, %ebx
  mov %ebx, (%eax)
  add $4, %eax
  dec %ecx
  jnz 1b
.endm

.macro bochs_mode width, height, depth, virtual_width, x=0, y=0
  read_bar 2
  movw $0, 0x508(%eax)
  movw $\width, 0x502(%eax)
  movw $\height, 0x504(%eax)
  movw $\depth, 0x506(%eax)
  movw $0xc1, 0x508(%eax)
  movw $\virtual_width, 0x50c(%eax)
  movw $\x, 0x510(%eax)
  movw $\y, 0x512(%eax)
.endm

.macro svga_register index, value
  read_bar 0
  mov %ax, %dx
  mov $\index, %eax
  out %eax, %dx
  inc %dx
  mov $\value, %eax
  out %eax, %dx
.endm

# The FIFO is left empty, three words before its end, so that the first command wraps.
.macro svga_mode width, height
  read_bar 2
  movl $16, (%eax)
  movl $0x10000, 4(%eax)
  movl $0xfff4, 8(%eax)
  movl $0xfff4, 12(%eax)
  svga_register 2, \width
  svga_register 3, \height
  svga_register 1, 1
  svga_register 20, 1
.endm

.macro svga_command words:vararg
  read_bar 2
  .irp word, \words
    mov 8(%eax), %ebx
    movl $\word, (%eax,%ebx)
    add $4, %bx
    jnz 1f
    mov $16, %bx
1:
    mov %ebx, 8(%eax)
  .endr
  svga_register 21, 1
.endm

# Finds etc/ramfb in fw_cfg's directory, and writes it by DMA.
.macro ramfb_mode address, format, width, height, stride
  write_port 0x510, 0x19, %ax
  inc %dx
  .rept 4
    in %dx, %al
  .endr
  push %ds
  pop %es
1:
  mov $0x7000, %di
  mov $64, %cx
  rep insb
  cmpl $0x666d6172, 0x700c
  jne 1b
  mov $0x7040, %di
  .irp word, 0x18, 28, 0, 0x7050, 0, \address, \format, 0, \width, \height, \stride
    mov $\word, %eax
    bswap %eax
    stosl
  .endr
  mov 0x7004, %ax
  mov %ax, 0x7040
  write_port 0x518, 0x40700000, %eax
.endm
