/* Just enough of virtio 1.0, FUSE and AHCI. One request is in flight at a time. */

enum { SECTOR = 512, QUEUE_SIZE = 4, NEXT = 1, DEVICE_WRITES = 2 };
enum { FEATURE_SELECT = 0x08, FEATURES = 0x0c, STATUS = 0x14, QUEUE_SELECT = 0x16, QUEUE_LENGTH = 0x18 };
enum { QUEUE_ENABLE = 0x1c, DESCRIPTORS = 0x20, AVAILABLE = 0x28, USED = 0x30, NOTIFY = 0x3000 };
enum { FEATURES_OK = 0x0b, DRIVER_OK = 0x0f };

typedef volatile struct {
  struct { u64 address; u32 length; u16 flags, next; } descriptors[QUEUE_SIZE];
  struct { u16 flags, index, ring[QUEUE_SIZE + 2]; } available;
  struct { u16 flags, index; u32 ring[2 * QUEUE_SIZE + 1]; } used;
  u32 doorbell;
} Queue;

static Queue block_queue ALIGNED, folder_queue ALIGNED, tablet_queue ALIGNED;
static volatile u8 buffer[2 * SECTOR] ALIGNED;

static void start_virtio(u16 device, u32 base, int number, Queue *queue) {
  pci_enable(device << 16 | 0x1af4, 4, base);
  AT(u32, base + FEATURE_SELECT) = 1;
  AT(u32, base + FEATURES) = 1; /* VIRTIO_F_VERSION_1 */
  AT(u8, base + STATUS) = FEATURES_OK;
  AT(u16, base + QUEUE_SELECT) = number;
  AT(u16, base + QUEUE_LENGTH) = QUEUE_SIZE;
  AT(u32, base + DESCRIPTORS) = (u64)&queue->descriptors;
  AT(u32, base + AVAILABLE) = (u64)&queue->available;
  AT(u32, base + USED) = (u64)&queue->used;
  AT(u16, base + QUEUE_ENABLE) = 1;
  AT(u8, base + STATUS) = DRIVER_OK;
  queue->doorbell = base + NOTIFY + 4 * number;
}

static void describe(Queue *queue, int index, volatile void *address, u32 length, u16 flags) {
  queue->descriptors[index].address = (u64)address;
  queue->descriptors[index].length = length;
  queue->descriptors[index].flags = flags;
  queue->descriptors[index].next = index + 1;
}

static void submit(Queue *queue) {
  queue->available.index++;
  AT(u16, queue->doorbell) = 0;
  while (queue->used.index != queue->available.index) {}
}

static void virtio_transfer(int writes, int sector) {
  volatile u64 header[] = {writes, sector};
  describe(&block_queue, 0, header, sizeof header, NEXT);
  describe(&block_queue, 1, buffer, SECTOR, writes ? NEXT : NEXT | DEVICE_WRITES);
  describe(&block_queue, 2, buffer + SECTOR, 1, DEVICE_WRITES);
  submit(&block_queue);
}

enum { FUSE_LOOKUP = 1, FUSE_OPEN = 14, FUSE_READ = 15, FUSE_INIT = 26, FUSE_ROOT = 1, FUSE_REPLY = 16 };

/* Every request here fits in three words. Returns the first word of the reply. */
static u64 fuse(u64 opcode, u64 node, u64 first, u64 second, u64 third) {
  volatile u64 request[10] = {opcode << 32 | sizeof request, 1, node, 0, 0, first, second, third};
  for (int index = 0; index < SECTOR; index++) buffer[index] = 0;
  describe(&folder_queue, 0, request, sizeof request, NEXT);
  describe(&folder_queue, 1, buffer, SECTOR, DEVICE_WRITES);
  submit(&folder_queue);
  return AT(u64, buffer + FUSE_REPLY);
}

#define AHCI 0xd0000000u
enum { AHCI_CONTROL = 0x04, PORT_LIST = 0x100, PORT_FIS = 0x108, PORT_COMMAND = 0x118, PORT_ISSUE = 0x138 };
enum { RECEIVE_AND_START = 0x11, READ_DMA = 0xc8, WRITE_DMA = 0xca, HOST_TO_DEVICE = 0x8027, LBA = 0x40 };

static volatile u32 command_list[256] ALIGNED, received_fis[64] ALIGNED, command_table[36] ALIGNED;

static void start_ahci(void) {
  pci_enable(0x29228086, 5, AHCI);
  AT(u32, AHCI + AHCI_CONTROL) = 1u << 31;
  AT(u32, AHCI + PORT_LIST) = (u64)command_list;
  AT(u32, AHCI + PORT_FIS) = (u64)received_fis;
  AT(u32, AHCI + PORT_COMMAND) = RECEIVE_AND_START;
}

static void ahci_transfer(int writes, int sector) {
  command_list[0] = 1 << 16 | writes << 6 | 5; /* One region, and a FIS of five words */
  command_list[2] = (u64)command_table;
  command_table[0] = (writes ? WRITE_DMA : READ_DMA) << 16 | HOST_TO_DEVICE;
  command_table[1] = LBA << 24 | sector;
  command_table[3] = 1;
  command_table[32] = (u64)buffer;
  command_table[35] = SECTOR - 1;
  AT(u32, AHCI + PORT_ISSUE) = 1;
  while (AT(u32, AHCI + PORT_ISSUE)) {}
}
