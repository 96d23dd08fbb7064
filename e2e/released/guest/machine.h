/* Ports, memory-mapped registers, PCI and the serial console. */

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long u64;

#define AT(type, address) (*(volatile type *)(u64)(address))
#define ALIGNED __attribute__((aligned(4096)))

enum { COM1 = 0x3f8, PCI_ADDRESS = 0xcf8, PCI_DATA = 0xcfc };
enum { PCI_COMMAND = 0x04, PCI_BAR0 = 0x10, MEMORY_AND_MASTER = 6 };

static void out8(u16 port, u8 value) { asm volatile("out %0, %1" : : "a"(value), "d"(port)); }
static void out16(u16 port, u16 value) { asm volatile("out %0, %1" : : "a"(value), "d"(port)); }
static void out32(u16 port, u32 value) { asm volatile("out %0, %1" : : "a"(value), "d"(port)); }

static u8 in8(u16 port) {
  u8 value;
  asm volatile("in %1, %0" : "=a"(value) : "d"(port));
  return value;
}

static u16 in16(u16 port) {
  u16 value;
  asm volatile("in %1, %0" : "=a"(value) : "d"(port));
  return value;
}

static u32 pci_read(int function, int offset) {
  u32 value;
  out32(PCI_ADDRESS, 1u << 31 | function << 8 | offset);
  asm volatile("in %1, %0" : "=a"(value) : "d"((u16)PCI_DATA));
  return value;
}

static void pci_write(int function, int offset, u32 value) {
  out32(PCI_ADDRESS, 1u << 31 | function << 8 | offset);
  out32(PCI_DATA, value);
}

/* Finds a function by its device and vendor IDs, and maps one of its BARs. */
static int pci_enable(u32 id, int bar, u32 address) {
  int function = 0;
  while (pci_read(function, 0) != id) function++;
  pci_write(function, PCI_BAR0 + 4 * bar, address);
  pci_write(function, PCI_COMMAND, MEMORY_AND_MASTER);
  return function;
}

static void copy(volatile void *target, const char *text) {
  volatile char *next = target;
  do *next++ = *text;
  while (*text++);
}

static void print(const volatile char *text) {
  for (; *text; text++) out8(COM1, *text);
}

static void report(const char *subject, const volatile void *text) {
  print(subject);
  print(": ");
  print(text);
  print("\r\n");
}
