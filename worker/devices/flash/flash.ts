/**
 * An 8-bit CFI NOR flash chip with Intel's command set. Operations finish at once, and programming
 * overwrites a byte where a real chip could only clear bits. Block locks are accepted and have no effect;
 * buffered writes and suspending are not modelled.
 */

import type { Disk } from "../../block/disk.ts";
import { Device, declareState, oneOf, u8 } from "../../bus/device.ts";
import { type Area, GIB, MIB } from "../../bus/layout.ts";
import type { MemoryMap } from "../../bus/memory-map.ts";
import type { MemoryRegion } from "../../bus/memory-region.ts";
import type { MmioDevice } from "../../bus/registers.ts";
import { UserError } from "../../bus/user-error.ts";
import { BLOCK_SIZE, buildQueryTable } from "./cfi-query.ts";
import { WriteBack } from "./write-back.ts";

export const MAXIMUM_FLASH_SIZE = 8 * MIB;

const CLEAR_STATUS = 0x50;
const CONFIRM = 0xd0;
const STATUS = { programError: 0x10, eraseError: 0x20, ready: 0x80 } as const;
const ERASED_BLOCK = new Uint8Array(BLOCK_SIZE).fill(0xff);

const STATE = declareState("cfi-flash", 1, {
  mode: oneOf("array", "status", "identifier", "query", "program", "erase", "lock"),
  status: u8(STATUS.ready),
});

type Mode = Flash["state"]["mode"];

/** Any other command returns to reading the array. */
const MODE_AFTER_COMMAND: Readonly<Record<number, Mode | undefined>> = {
  0x10: "program",
  0x20: "erase",
  0x40: "program",
  0x60: "lock",
  0x70: "status",
  0x90: "identifier",
  0x98: "query",
};

export class Flash extends Device<typeof STATE> implements MmioDevice {
  readonly byteWide = true;
  /** The chip's contents. */
  readonly area: Area;
  readonly region: MemoryRegion;
  private readonly contents: Uint8Array;
  private readonly queryTable: Uint8Array;
  private readonly writeBack: WriteBack;

  constructor(
    private readonly map: MemoryMap,
    private readonly disk: Disk,
    warn: (message: string) => void,
  ) {
    super(STATE);
    this.area = map.memory.allocate(disk.size);
    this.contents = map.memory.slice(this.area);
    this.region = map.addRomDevice("flash", this.area, this);
    this.queryTable = buildQueryTable(disk.size);
    this.writeBack = new WriteBack(disk, this.contents, warn);
  }

  async load(): Promise<void> {
    await this.disk.read(0, this.contents);
  }

  /** Outside SMM, the chip becomes a ROM: it shows its contents whatever its mode, and takes no commands. */
  keepForSmm(): void {
    this.region.showTo("smm");
    this.map.addRom("flash, locked", this.area).showTo("outside-smm").moveTo(this.region.base);
  }

  /** A copy of the contents. */
  get image(): { name: string; bytes: Uint8Array; writable: boolean } {
    return { name: this.disk.name, bytes: this.contents.slice(), writable: this.disk.writable };
  }

  /** Changes the contents, in whatever mode the chip is. */
  overwrite(offset: number, bytes: Uint8Array): void {
    this.contents.set(bytes, offset);
    this.map.noteWrite(this.area.start + offset, bytes.length);
    this.writeBack.add(offset, bytes);
  }

  /** Resolves once all that the guest has written is in the file. */
  flush(): Promise<void> {
    return this.writeBack.flush();
  }

  override reset(): void {
    super.reset();
    this.enter("array");
  }

  override restored(): void {
    this.enter(this.state.mode);
  }

  read(offset: number): number {
    switch (this.state.mode) {
      case "array":
        return this.contents[offset];
      case "query":
        return this.queryTable[offset & 0xff];
      case "identifier":
        // No manufacturer, no device code, and no block is locked.
        return 0;
      default:
        return this.state.status;
    }
  }

  write(offset: number, value: number): void {
    switch (this.state.mode) {
      case "program":
        return this.change(offset, Uint8Array.of(value), STATUS.programError);
      case "erase":
        if (value !== CONFIRM) return this.finish(STATUS.eraseError | STATUS.programError);
        return this.change(offset - (offset % BLOCK_SIZE), ERASED_BLOCK, STATUS.eraseError);
      case "lock":
        return this.finish(0);
      default:
        // A real chip would stay ready, but OVMF takes only a status of zero for flash.
        if (value === CLEAR_STATUS) this.state.status = 0;
        return this.enter(MODE_AFTER_COMMAND[value] ?? "array");
    }
  }

  private change(offset: number, bytes: Uint8Array, errorIfReadOnly: number): void {
    if (!this.disk.writable) return this.finish(errorIfReadOnly);
    this.overwrite(offset, bytes);
    this.finish(0);
  }

  private finish(errors: number): void {
    this.state.status |= STATUS.ready | errors;
    this.enter("status");
  }

  private enter(mode: Mode): void {
    this.state.mode = mode;
    this.region.setDirectReads(mode === "array");
  }
}

function checkSizes(disks: readonly Disk[]): void {
  for (const { name, size } of disks) {
    if (size === 0) throw new UserError(`${name} is empty, so it can't be a flash image`);
    if (size % BLOCK_SIZE !== 0) {
      throw new UserError(`${name} can't be a flash image: its size is not a multiple of 4 KiB`);
    }
  }
  if (disks.reduce((total, disk) => total + disk.size, 0) > MAXIMUM_FLASH_SIZE) {
    const names = disks.map((disk) => disk.name).join(" with ");
    throw new UserError(`${names} is too large for flash: at most ${MAXIMUM_FLASH_SIZE / MIB} MiB fit`);
  }
}

/** Makes a chip of each image, and maps them downwards from 4 GiB: CODE first, then VARS. */
export async function loadFlash(
  map: MemoryMap,
  disks: readonly Disk[],
  warn: (message: string) => void,
): Promise<Flash[]> {
  checkSizes(disks);
  const chips = disks.map((disk) => new Flash(map, disk, warn));
  await Promise.all(chips.map((chip) => chip.load()));
  let base = 4 * GIB;
  for (const chip of chips) {
    base -= chip.area.size;
    chip.region.moveTo(base);
  }
  return chips;
}
