/**
 * QEMU's proposed vmfwupdate device. The guest says where in RAM a firmware image is, and the next reset runs it.
 * The image goes into a ROM of the device's own, which then covers the firmware that the machine started with.
 */

import { Device, declareState, flag, u64 } from "../bus/device.ts";
import type { Area } from "../bus/layout.ts";
import type { MemoryMap } from "../bus/memory-map.ts";
import type { FwCfg } from "./fw-cfg.ts";

const FILE_NAME = "etc/vmfwupdate";
const FILE_SIZE = 56;
const READ_ONLY_FIELD = { capabilities: 0, romSize: 16 } as const;
const WRITABLE_FIELDS = [
  ["control", 8],
  ["imageAddress", 24],
  ["imageSize", 32],
  ["opaqueAddress", 40],
  ["opaqueSize", 48],
] as const;

const DISABLED = 1n;
const PLATFORM_ROM = 1n << 33n;

const STATE = declareState("vmfwupdate", 1, {
  control: u64(),
  imageAddress: u64(),
  imageSize: u64(),
  opaqueAddress: u64(),
  opaqueSize: u64(),
  /** The ROM holds an image. */
  updated: flag(),
});

export interface FirmwareUpdateWiring {
  readonly fwCfg: FwCfg;
  readonly map: MemoryMap;
  showRom(shown: boolean): void;
  /** Whether the reset under way only ends a sleep, from which the same firmware must resume. */
  isWaking(): boolean;
}

export class FirmwareUpdate extends Device<typeof STATE> {
  private readonly file = new DataView(new ArrayBuffer(FILE_SIZE));

  /** Must be reset after `fwCfg`, whose reset empties the file. */
  constructor(
    readonly rom: Area,
    private readonly wiring: FirmwareUpdateWiring,
  ) {
    super(STATE);
    wiring.fwCfg.addFile(FILE_NAME, {
      data: new Uint8Array(this.file.buffer),
      onWrite: () => this.written(),
    });
    this.publish();
  }

  /** Only `control` starts afresh. The other fields are how a guest speaks to its next firmware. */
  override reset(): void {
    if (!this.wiring.isWaking()) {
      const image = this.requestedImage();
      if (image) this.install(image);
      this.state.control = 0n;
    }
    this.publish();
  }

  override restored(): void {
    this.wiring.showRom(this.state.updated);
    this.publish();
  }

  private written(): void {
    if ((this.state.control & DISABLED) === 0n) {
      for (const [name, offset] of WRITABLE_FIELDS) this.state[name] = this.file.getBigUint64(offset, true);
      this.state.control &= DISABLED | PLATFORM_ROM;
    }
    this.publish();
  }

  private publish(): void {
    this.file.setBigUint64(READ_ONLY_FIELD.capabilities, PLATFORM_ROM, true);
    this.file.setBigUint64(READ_ONLY_FIELD.romSize, BigInt(this.rom.size), true);
    for (const [name, offset] of WRITABLE_FIELDS) this.file.setBigUint64(offset, this.state[name], true);
  }

  private requestedImage(): Uint8Array | undefined {
    const { control, imageAddress, imageSize } = this.state;
    if (control !== PLATFORM_ROM || imageSize === 0n || imageSize > this.rom.size) return undefined;
    const { map } = this.wiring;
    const image = map.dma.borrow(Number(imageAddress), Number(imageSize), "read");
    // ROMs and video RAM can be borrowed too. They lie below RAM in the host's memory.
    return image && image.byteOffset >= map.memory.ram.start ? image : undefined;
  }

  private install(image: Uint8Array): void {
    const { rom } = this;
    const { map } = this.wiring;
    map.memory
      .slice(rom)
      .fill(0)
      .set(image, rom.size - image.length);
    map.noteWrite(rom.start, rom.size);
    Object.assign(this.state, { imageAddress: 0n, imageSize: 0n, updated: true });
    this.wiring.showRom(true);
  }
}
