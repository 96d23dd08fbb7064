/*
 * Firmware for the hardware that main.c leaves out. It leaves whatever it finds in the middle of something, prints
 * "ready", and at a byte on COM1 reports what it finds there, once.
 */

#include "machine.h"

#define APIC 0xfee00000u
#define IOMMU 0xfed90000u
#define COUNT(array) (int)(sizeof array / sizeof *array)

enum { LINE_STATUS = COM1 + 5, RECEIVED = 1 };

static void report_number(const char *subject, u32 value) {
  volatile char digits[9];
  for (int index = 0; index < 8; index++) digits[index] = "0123456789abcdef"[value >> (28 - 4 * index) & 15];
  digits[8] = 0;
  report(subject, digits);
}

static int is_present(u32 id) {
  for (int function = 0; function < 256; function++) {
    if (pci_read(function, 0) == id) return 1;
  }
  return 0;
}

/* The second CPU waits in System Management Mode, at an SMBASE that it has moved. */

enum { START_PAGE = 9, DEFAULT_HANDLER = 0x38000, MOVED_HANDLER = 0x58000, CODE_SIZE = 64 };
enum { SEND_SMI = 0x4200, SEND_INIT = 0x4500, SEND_STARTUP = 0x4600 };

extern const u8 second_cpu[], smi_handler[];
static volatile struct { u32 answer, smi_segment, leave_smm; } *const mailbox = (void *)0x500;

static void place(u32 address, const u8 *code) {
  for (int index = 0; index < CODE_SIZE; index++) AT(u8, address + index) = code[index];
}

static void send_to_second_cpu(u32 message) {
  AT(u32, APIC + 0x310) = 1 << 24;
  AT(u32, APIC + 0x300) = message;
}

static void await(volatile u32 *word) {
  while (!*word) asm volatile("pause");
}

static void enter_smm(void) {
  mailbox->smi_segment = 0;
  send_to_second_cpu(SEND_SMI);
  await(&mailbox->smi_segment);
}

static void leave_smm(void) {
  mailbox->answer = 0;
  mailbox->leave_smm = 1;
  await(&mailbox->answer);
}

static void start_second_cpu(void) {
  place(START_PAGE << 12, second_cpu);
  place(DEFAULT_HANDLER, smi_handler);
  place(MOVED_HANDLER, smi_handler);
  AT(u32, APIC + 0xf0) = 0x1ff;
  send_to_second_cpu(SEND_INIT);
  send_to_second_cpu(SEND_STARTUP | START_PAGE);
  await(&mailbox->answer);
  enter_smm();
  leave_smm();
  enter_smm();
}

static void report_second_cpu(void) {
  leave_smm();
  report("second cpu", &mailbox->answer);
  enter_smm();
  report_number("smm segment", mailbox->smi_segment);
}

/* Each card has a byte written to a register, or to its video RAM. */

enum { IN_PORTS = 1, PORTS_AND_MEMORY = 3, FIRST_PORT = 0xc000, PORTS_EACH = 0x100, MARK = 0x50 };

static const struct { const char *name; u32 id; int bar, space, offset; } CARDS[] = {
    {"virtio-net", 0x10001af4, 0, IN_PORTS, 0x0e}, /* Queue select */
    {"virtio-rng", 0x10051af4, 0, IN_PORTS, 0x0e},
    {"e1000", 0x100e8086, 0, 0, 0x2800},           /* RDBAL */
    {"rtl8139", 0x813910ec, 0, IN_PORTS, 0x30},    /* RBSTART */
    {"pcnet", 0x20001022, 0, IN_PORTS, 0x12},      /* RAP */
    {"ne2000", 0x802910ec, 0, IN_PORTS, 0x03},     /* BNRY */
    {"bochs video", 0x11111234, 0, 0, 0},
    {"cirrus video", 0x00b81013, 0, 0, 0},
    {"vmware video", 0x040515ad, 1, 0, 0},
    {"qxl video", 0x01001b36, 0, 0, 0},
};

static u32 base_of(int card) {
  return CARDS[card].space == IN_PORTS ? FIRST_PORT + PORTS_EACH * card : 0x80000000u + (card << 26);
}

static void start_cards(void) {
  for (int card = 0; card < COUNT(CARDS); card++) {
    if (!is_present(CARDS[card].id)) continue;
    pci_write(pci_enable(CARDS[card].id, CARDS[card].bar, base_of(card)), PCI_COMMAND, PORTS_AND_MEMORY);
    u32 address = base_of(card) + CARDS[card].offset;
    if (CARDS[card].space == IN_PORTS) out16(address, MARK);
    else AT(u32, address) = MARK;
  }
}

static void report_cards(void) {
  for (int card = 0; card < COUNT(CARDS); card++) {
    if (!is_present(CARDS[card].id)) continue;
    u32 address = base_of(card) + CARDS[card].offset;
    report_number(CARDS[card].name, (u8)(CARDS[card].space == IN_PORTS ? in16(address) : AT(u32, address)));
  }
}

/* The IDE disk has given the first two bytes of a sector. */

enum { PIIX_IDE = 0x70108086, IDE_DATA = 0x1f0, IDE_COUNT = 0x1f2, IDE_DRIVE = 0x1f6, IDE_COMMAND };
enum { LBA_MASTER = 0xe0, READ_SECTORS = 0x20, IDE_BUSY = 0x80 };

static void start_ide(void) {
  pci_write(pci_enable(PIIX_IDE, 4, 0xd000), PCI_COMMAND, PORTS_AND_MEMORY);
  out8(IDE_DRIVE, LBA_MASTER);
  out8(IDE_COUNT, 1);
  for (int port = IDE_COUNT + 1; port < IDE_DRIVE; port++) out8(port, 0);
  out8(IDE_COMMAND, READ_SECTORS);
  while (in8(IDE_COMMAND) & IDE_BUSY) {}
  in16(IDE_DATA);
}

static void report_ide(void) {
  volatile u16 rest[8];
  for (int index = 0; index < COUNT(rest); index++) rest[index] = in16(IDE_DATA);
  report("ide", rest);
}

/* The floppy drive has sought a cylinder and has yet to be asked about it. Its DMA channel has an address. */

enum { FLOPPY_OUTPUT = 0x3f2, FLOPPY_STATUS = 0x3f4, FLOPPY_DATA, MOTOR_DMA_ENABLE = 0x1c };
enum { SENSE_INTERRUPT = 0x08, SEEK = 0x0f, FLOPPY_DRIVES = 4, DMA_ADDRESS = 0x04, DMA_FLIP_FLOP = 0x0c };

static u8 sense_cylinder(void) {
  out8(FLOPPY_DATA, SENSE_INTERRUPT);
  in8(FLOPPY_DATA);
  return in8(FLOPPY_DATA);
}

static void start_floppy(void) {
  out8(FLOPPY_OUTPUT, 0);
  out8(FLOPPY_OUTPUT, MOTOR_DMA_ENABLE);
  for (int drive = 0; drive < FLOPPY_DRIVES; drive++) sense_cylinder();
  out8(FLOPPY_DATA, SEEK);
  out8(FLOPPY_DATA, 0);
  out8(FLOPPY_DATA, 5);
  out8(DMA_FLIP_FLOP, 0);
  out8(DMA_ADDRESS, MARK);
  out8(DMA_ADDRESS, 0);
}

static void report_floppy(void) {
  report_number("floppy cylinder", sense_cylinder());
  report_number("dma", in8(DMA_ADDRESS));
}

/* The IOMMU translates, by an empty root table. */

enum { IOMMU_VERSION = 0x10, IOMMU_COMMAND = 0x18, IOMMU_STATUS = 0x1c, ROOT_TABLE = 0x20 };

static void start_iommu(void) {
  AT(u32, IOMMU + ROOT_TABLE) = 0x60000;
  AT(u32, IOMMU + IOMMU_COMMAND) = 1u << 30; /* SRTP */
  AT(u32, IOMMU + IOMMU_COMMAND) = 1u << 31; /* TE */
}

static void report_iommu(void) {
  report_number("iommu root", AT(u32, IOMMU + ROOT_TABLE));
  report_number("iommu status", AT(u32, IOMMU + IOMMU_STATUS));
}

/* Each writable item of fw_cfg has been written to. Its numbers are big-endian. */

enum { FW_CFG_SELECT = 0x510, FW_CFG_DATA, FW_CFG_DMA = 0x518, DIRECTORY = 0x19, DMA_SELECT_WRITE = 0x18 };

static const struct { const char *name; u8 bytes[56]; int size, reported; } ITEMS[] = {
    /* At 1 MiB, 32 bits a pixel, MARK pixels by 16 */
    {"etc/ramfb", {[5] = 0x10, [8] = '4', '2', 'R', 'X', [19] = MARK, [23] = 16}, 28, 19},
    /* The opaque address */
    {"etc/vmfwupdate", {[40] = MARK}, 56, 40},
};

static u32 read_big_endian(int size) {
  u32 value = 0;
  while (size--) value = value << 8 | in8(FW_CFG_DATA);
  return value;
}

/* Zero if the machine has no such item. */
static u16 key_of(const char *name) {
  out16(FW_CFG_SELECT, DIRECTORY);
  for (u32 count = read_big_endian(4); count > 0; count--) {
    read_big_endian(4);
    u16 key = read_big_endian(4) >> 16;
    int matched = 0;
    for (int index = 0; index < 56; index++) {
      if (in8(FW_CFG_DATA) == name[matched] && matched == index && name[matched]) matched++;
    }
    if (!name[matched]) return key;
  }
  return 0;
}

static void start_items(void) {
  static volatile u8 bytes[56];
  for (int item = 0; item < COUNT(ITEMS); item++) {
    u16 key = key_of(ITEMS[item].name);
    if (!key) continue;
    for (int index = 0; index < COUNT(bytes); index++) bytes[index] = ITEMS[item].bytes[index];
    volatile u32 access[] = {__builtin_bswap32(key << 16 | DMA_SELECT_WRITE), __builtin_bswap32(ITEMS[item].size),
                             0, __builtin_bswap32((u64)bytes)};
    out32(FW_CFG_DMA, __builtin_bswap32((u64)access));
  }
}

static void report_items(void) {
  for (int item = 0; item < COUNT(ITEMS); item++) {
    u16 key = key_of(ITEMS[item].name);
    if (!key) continue;
    out16(FW_CFG_SELECT, key);
    report_number(ITEMS[item].name, (u8)read_big_endian(ITEMS[item].reported + 1));
  }
}

void main(void) {
  int has_ide = is_present(PIIX_IDE);
  int has_floppy = in8(FLOPPY_STATUS) != 0xff;
  int has_iommu = AT(u32, IOMMU) == IOMMU_VERSION;
  start_second_cpu();
  start_cards();
  start_items();
  if (has_ide) start_ide();
  if (has_floppy) start_floppy();
  if (has_iommu) start_iommu();
  print("ready\r\n");

  while (!(in8(LINE_STATUS) & RECEIVED)) asm volatile("pause");
  report_second_cpu();
  report_cards();
  report_items();
  if (has_ide) report_ide();
  if (has_floppy) report_floppy();
  if (has_iommu) report_iommu();
  print("done\r\n");
  for (;;) asm volatile("hlt");
}
