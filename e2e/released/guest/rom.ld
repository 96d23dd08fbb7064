OUTPUT_FORMAT(binary)
SECTIONS {
  .text 0xffff0000 : { *(.start) *(.text*) *(.rodata*) }
  .reset 0xfffffff0 : { *(.reset) }
  .bss 0x10000 (NOLOAD) : { *(.bss) }
  /DISCARD/ : { *(*) }
}
