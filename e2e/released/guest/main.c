/*
 * Firmware that takes the processor and the devices away from their state after reset, prints "ready" and halts.
 * Each byte on COM1 then brings a report of what it finds there, with nothing set up again.
 */

#include "machine.h"
#include "storage.h"

#define FRAMEBUFFER 0xc0000000u
#define IO_APIC 0xfec00000u
#define HPET 0xfed00000u
#define APIC 0xfee00000u
#define VARIABLES 0xfffe0000u
#define KERNEL_GS_BASE 0xc0000102u

enum { PIT_VECTOR = 0x20, RTC_VECTOR, HPET_VECTOR, APIC_VECTOR, SERIAL_VECTOR, KEYBOARD_VECTOR, VECTORS };
enum { CMOS_INDEX = 0x70, CMOS_DATA, CMOS_SPARE = 0x7e, PS2_DATA = 0x60, PS2_CONTROL = 0x64 };
enum { DISPI_INDEX = 0x1ce, DISPI_DATA, FW_CFG_SELECT = 0x510, FW_CFG_DATA, FLASH_PROGRAM = 0x10 };

static volatile u8 seen[VECTORS];
static volatile u64 interrupt_table[2 * VECTORS] ALIGNED;
static u64 note_node, note_handle;

static u8 read_cmos(u8 index) {
  out8(CMOS_INDEX, index);
  return in8(CMOS_DATA);
}

static void write_cmos(u8 index, u8 value) {
  out8(CMOS_INDEX, index);
  out8(CMOS_DATA, value);
}

#define END_AT_APIC AT(u32, APIC + 0xb0) = 0
#define HANDLER(name, vector, acknowledge)                 \
  __attribute__((interrupt)) static void name(void *frame) { \
    seen[vector] = 1;                                      \
    acknowledge;                                           \
  }

HANDLER(on_pit, PIT_VECTOR, out8(0x20, 0x20))
HANDLER(on_rtc, RTC_VECTOR, read_cmos(0x0c); END_AT_APIC)
HANDLER(on_hpet, HPET_VECTOR, END_AT_APIC)
HANDLER(on_apic, APIC_VECTOR, END_AT_APIC)
HANDLER(on_serial, SERIAL_VECTOR, in8(COM1); END_AT_APIC)
HANDLER(on_keyboard, KEYBOARD_VECTOR, in8(PS2_DATA); END_AT_APIC)

static void handle(int vector, void *handler) {
  u64 address = (u64)handler;
  interrupt_table[2 * vector] = address >> 16 << 48 | 0x8e00ul << 32 | 8 << 16 | (u16)address;
}

static void route(int pin, int vector, void *handler) {
  handle(vector, handler);
  AT(u32, IO_APIC) = 0x10 + 2 * pin;
  AT(u32, IO_APIC + 0x10) = vector;
}

static void wait_for(int vector) {
  while (!seen[vector]) asm volatile("sti; hlt; cli");
  seen[vector] = 0;
}

static void start_interrupts(void) {
  struct __attribute__((packed)) { u16 limit; volatile void *base; } table = {16 * VECTORS - 1, interrupt_table};
  asm volatile("lidt %0" : : "m"(table));
  AT(u32, APIC + 0xf0) = 0x1ff;
  AT(u32, APIC + 0x350) = 0x700; /* LINT0 takes the 8259's interrupts */
  out8(0x20, 0x11);              /* ICW1 to ICW4, then a mask that leaves IRQ 0 */
  out8(0x21, PIT_VECTOR);
  out8(0x21, 4);
  out8(0x21, 1);
  out8(0x21, 0xfe);
}

static void start_timers(void) {
  handle(PIT_VECTOR, on_pit);
  out8(0x43, 0x34); /* A rate generator, near 100 Hz */
  out8(0x40, 0);
  out8(0x40, 0x2e);
  route(8, RTC_VECTOR, on_rtc);
  write_cmos(0x0a, 0x2a); /* 64 Hz */
  write_cmos(0x0b, 0x42);
  route(16, HPET_VECTOR, on_hpet);
  AT(u32, HPET + 0x100) = 16 << 9 | 0x14c; /* Periodic, in 32 bits */
  AT(u32, HPET + 0x108) = 1000000;
  AT(u32, HPET + 0x10) = 1;
  handle(APIC_VECTOR, on_apic);
  AT(u32, APIC + 0x320) = 1 << 17 | APIC_VECTOR;
  AT(u32, APIC + 0x380) = 5000000;
}

static void start_input(void) {
  route(4, SERIAL_VECTOR, on_serial);
  out8(COM1 + 3, 3); /* Eight bits, and an interrupt for each byte received */
  out8(COM1 + 4, 8);
  out8(COM1 + 1, 1);
  out8(PS2_CONTROL, 0xd4); /* The mouse reports */
  out8(PS2_DATA, 0xf4);
  in8(PS2_DATA);
  route(1, KEYBOARD_VECTOR, on_keyboard);
  out8(PS2_CONTROL, 0x60); /* The keyboard interrupts, in set 1 */
  out8(PS2_DATA, 0x41);
  start_virtio(0x1052, 0xd0030000, 0, &tablet_queue);
}

static void start_display(void) {
  static const u16 SETTINGS[] = {0xb0c5, 320, 200, 32, 0x41}; /* ID, width, height, depth, enable */
  pci_enable(0x11111234, 0, FRAMEBUFFER);
  out8(0x3c0, 0x20);
  for (int index = 0; index < 5; index++) {
    out16(DISPI_INDEX, index);
    out16(DISPI_DATA, SETTINGS[index]);
  }
  copy(&AT(u8, FRAMEBUFFER), "drawn");
}

static void report_storage(void) {
  virtio_transfer(0, 0);
  report("image", buffer);
  virtio_transfer(0, 1);
  report("virtio", buffer);
  ahci_transfer(0, 1);
  report("sata", buffer);
  report("flash", AT(u8, VARIABLES) == 'p' ? "programmed" : "erased");
}

/* The first report shows what an earlier run has left. */
static void start_storage(void) {
  start_virtio(0x1001, 0xd0010000, 0, &block_queue);
  start_ahci();
  report_storage();
  copy(buffer, "written by virtio");
  virtio_transfer(1, 1);
  copy(buffer, "written by AHCI");
  ahci_transfer(1, 1);
  AT(u8, VARIABLES) = FLASH_PROGRAM;
  AT(u8, VARIABLES) = 'p';
  AT(u8, VARIABLES) = 0xff;
}

static void open_note(void) {
  start_virtio(0x105a, 0xd0020000, 1, &folder_queue);
  fuse(FUSE_INIT, 0, 31ul << 32 | 7, 0, 0);
  note_node = fuse(FUSE_LOOKUP, FUSE_ROOT, AT(u64, "note\0\0\0"), 0, 0);
  note_handle = fuse(FUSE_OPEN, note_node, 0, 0, 0);
}

/* The compiler is told to leave these registers alone. */
static void fill_registers(void) {
  asm volatile("mov %0, %%r15" : : "r"(AT(u64, "general")));
  asm volatile("movq %0, %%xmm15" : : "r"(AT(u64, "vector\0")));
  asm volatile("fninit; fildq %0" : : "m"(AT(u64, "integer")));
  asm volatile("mov %0, %%dr0" : : "r"(AT(u64, "debug\0\0")));
  asm volatile("wrmsr" : : "c"(KERNEL_GS_BASE), "a"(AT(u32, "gs\0")), "d"(0));
}

static void report_registers(void) {
  volatile u64 value;
  asm volatile("mov %%r15, %0" : "=r"(value));
  report("r15", &value);
  asm volatile("movq %%xmm15, %0" : "=r"(value));
  report("xmm15", &value);
  asm volatile("fld %%st; fistpq %0" : "=m"(value));
  report("st0", &value);
  asm volatile("mov %%dr0, %0" : "=r"(value));
  report("dr0", &value);
  asm volatile("rdmsr" : "=a"(value) : "c"(KERNEL_GS_BASE) : "rdx");
  report("msr", &value);
}

static void report_devices(void) {
  for (int vector = PIT_VECTOR; vector <= APIC_VECTOR; vector++) {
    seen[vector] = 0;
    wait_for(vector);
  }
  report("timers", "all four tick");
  report("keyboard", seen[KEYBOARD_VECTOR] ? "pressed" : "idle");
  report("video", &AT(u8, FRAMEBUFFER));
  volatile u64 value = read_cmos(CMOS_SPARE);
  report("cmos", &value);
  value = in8(FW_CFG_DATA);
  report("fw_cfg", &value);
  fuse(FUSE_READ, note_node, note_handle, 0, 100);
  report("open file", buffer + FUSE_REPLY);
}

void main(void) {
  start_interrupts();
  start_timers();
  start_input();
  start_display();
  start_storage();
  open_note();
  write_cmos(CMOS_SPARE, 'c');
  out16(FW_CFG_SELECT, 0);
  in8(FW_CFG_DATA); /* The first letter of the signature */
  fill_registers();
  print("ready\r\n");
  for (;;) {
    wait_for(SERIAL_VECTOR);
    report_registers();
    report_devices();
    report_storage();
    print("done\r\n");
  }
}
