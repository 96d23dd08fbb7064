/** The header before each frame (Virtio 1.2, section 5.1.6). */

export const HEADER = {
  flags: 0,
  segmentation: 1,
  headersLength: 2,
  segmentSize: 4,
  checksumStart: 6,
  checksumOffset: 8,
  bufferCount: 10,
  size: 12,
} as const;

export const HEADER_FLAG = { needsChecksum: 1, dataValid: 2 } as const;
export const SEGMENTATION = { none: 0, tcpV4: 1 } as const;

export const NET_FEATURE = {
  checksum: 0,
  guestChecksum: 1,
  mac: 5,
  guestTcpV4: 7,
  hostTcpV4: 11,
  mergeableBuffers: 15,
  status: 16,
  controlQueue: 17,
  controlReceive: 18,
  controlVlan: 19,
  controlReceiveExtra: 20,
  controlMac: 23,
  anyLayout: 27,
} as const;

/** An IP packet of the greatest length, in a frame with a VLAN tag. */
export const LONGEST_OFFLOADED_FRAME = 0xffff + 18;
