import { type AccessSize, readLittleEndian, writeLittleEndian } from "../registers.ts";

export const CONFIG_SPACE_SIZE = 256;

/** Offsets in a type 0 header (PCI Local Bus 3.0, section 6.1). */
export const CONFIG = {
  vendorId: 0x00,
  deviceId: 0x02,
  command: 0x04,
  status: 0x06,
  revisionAndClass: 0x08,
  cacheLineSize: 0x0c,
  headerType: 0x0e,
  bar0: 0x10,
  subsystemVendorId: 0x2c,
  subsystemId: 0x2e,
  romBar: 0x30,
  capabilities: 0x34,
  interruptLine: 0x3c,
  interruptPin: 0x3d,
} as const;

export const COMMAND = {
  io: 0x1,
  memory: 0x2,
  busMaster: 0x4,
  serr: 0x100,
  interruptDisable: 0x400,
} as const;
export const STATUS = { interrupt: 0x8, capabilities: 0x10 } as const;
export const BAR_PREFETCHABLE = 0x8;

/** What a function's registers hold after reset, and which of their bits the guest may write. */
export class ConfigLayout {
  readonly initial = new Uint8Array(CONFIG_SPACE_SIZE);
  readonly writable = new Uint8Array(CONFIG_SPACE_SIZE);

  define(offset: number, size: AccessSize, initial: number, writable: number): void {
    writeLittleEndian(this.initial, offset, initial, size);
    writeLittleEndian(this.writable, offset, writable, size);
  }

  /** Applies a guest's write to `config`. */
  write(config: Uint8Array, offset: number, value: number, size: AccessSize): void {
    const mask = readLittleEndian(this.writable, offset, size);
    const kept = readLittleEndian(config, offset, size) & ~mask;
    writeLittleEndian(config, offset, kept | (value & mask), size);
  }
}
