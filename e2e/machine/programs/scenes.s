# The start of an option ROM that draws scenes, and the macros that they use. See testing/pictures.ts.
# Macros change any general register, and ES. DS is 0, with a limit of 4 GiB, as SeaBIOS leaves it for a ROM.

.code16
.set COM1, 0x3f8
.set COM1_STATUS, 0x3fd
.set SEQUENCER, 0x3c4
.set GRAPHICS, 0x3ce
.set CRTC, 0x3d4

# INT 10h.
.macro video ax, bx=0, cx=0, dx=0
  mov $\ax, %ax
  mov $\bx, %bx
  mov $\cx, %cx
  mov $\dx, %dx
  int $0x10
.endm

# A blinking cursor would differ from run to run.
.macro text_mode number
  video \number
  video 0x0100, 0, 0x2000
.endm

.macro vbe_mode number
  video 0x4f02, \number
.endm

.macro write_port port, value, register=%al
  mov $\port, %dx
  mov $\value, \register
  out \register, %dx
.endm

# For SEQUENCER, GRAPHICS and CRTC.
.macro set_register port, index, value
  write_port \port, (((\value)<<8)|(\index)), %ax
.endm

.macro set_attribute index, value
  mov $0x3da, %dx
  in %dx, %al
  write_port 0x3c0, \index
  write_port 0x3c0, \value
  write_port 0x3c0, 0x20
.endm

# Writes `count` bytes of noise, ANDed in pairs with `mask`. Each is read first, which loads the latches.
.macro noise segment, count, seed=1, mask=0xffff
  mov $\segment, %ax
  mov %ax, %es
  mov $(\count / 2), %cx
  mov $\seed, %ebx
  mov $\mask, %si
  call write_noise
.endm

# Says that the scene is ready, and waits for a byte.
.macro show number
  call report
  .asciz "<scene \number>"
.endm

.macro finish
  cli
  hlt
  .byte 0
  .balign 512, 0
.endm

origin:
  .byte 0x55, 0xaa, 0
  jmp start
  .org 0x20

write_noise:
  xor %di, %di
1:
  imul $1664525, %ebx
  add $1013904223, %ebx
  mov %ebx, %eax
  shr $16, %eax
  and %si, %ax
  mov %es:(%di), %dl
  stosw
  loop 1b
  ret

# Sends the string that follows its call.
report:
  pop %si
  mov $COM1, %dx
1:
  lodsb %cs:(%si), %al
  out %al, %dx
  test %al, %al
  jnz 1b
  mov $COM1_STATUS, %dx
2:
  in %dx, %al
  test $1, %al
  jz 2b
  mov $COM1, %dx
  in %dx, %al
  jmp *%si

start:
  cld
  xor %ax, %ax
  mov %ax, %ds
