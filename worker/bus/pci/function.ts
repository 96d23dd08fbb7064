import { bytes, Device, declareState } from "../device.ts";
import type { DmaSpace } from "../dma.ts";
import type { InterruptLine, MessageSink } from "../interrupt-line.ts";
import { type Area, GIB, PAGE_SIZE } from "../layout.ts";
import type { MemoryMap } from "../memory-map.ts";
import { PRIORITY } from "../memory-region.ts";
import type { PortMap } from "../port-map.ts";
import {
  type AccessSize,
  extractLanes,
  type Mapping,
  mergeLanes,
  type MmioDevice,
  type PortDevice,
  readLittleEndian,
  writeLittleEndian,
} from "../registers.ts";
import {
  BAR_PREFETCHABLE,
  COMMAND,
  CONFIG,
  CONFIG_SPACE_SIZE,
  ConfigLayout,
  STATUS,
} from "./config-space.ts";

/** A place on a bus, with everything that reaches a function through its connector. */
export interface PciSlot {
  readonly device: number;
  readonly function: number;
  readonly memory: MemoryMap;
  readonly ports: PortMap;
  /** Through the IOMMU, if there is one. */
  readonly dma: DmaSpace;
  readonly messages: MessageSink;
  /** `pin` is 0 for INTA#. */
  connectInterrupt(pin: number): InterruptLine;
  plug(pciFunction: PciFunction): void;
}

export interface PciIdentity {
  readonly name: string;
  readonly vendorId: number;
  readonly deviceId: number;
  /** Class, subclass and programming interface, as 0xCCSSPP. */
  readonly classCode: number;
  readonly revision?: number;
  /** These two default to 1AF4:1100, by which firmware recognises a virtual board. */
  readonly subsystemVendorId?: number;
  readonly subsystemId?: number;
  /** As the register holds it: 1 for INTA#. */
  readonly interruptPin?: 1 | 2 | 3 | 4;
}

export interface MemoryBarOptions {
  readonly prefetchable?: boolean;
  /** A 64-bit BAR, which takes the next index too. */
  readonly wide?: boolean;
}

export interface Bar {
  /** Its register in configuration space. */
  readonly offset: number;
  readonly kind: "io" | "memory32" | "memory64" | "rom";
  readonly mapping: Mapping;
}

interface Watcher {
  readonly offset: number;
  readonly size: number;
  readonly callback: () => void;
}

/** Takes the byte that the guest writes and the one that is there, and gives the one to write instead. */
type WriteFilter = (written: number, old: number) => number;

const BAR_IO = 0x1;
const BAR_64_BIT = 0x4;
const ROM_ENABLE = 0x1;
const HEADER_MULTIFUNCTION = 0x80;
const HEADER_SIZE = 0x40;
const BAR_PORT_PRIORITY = -1;

/** The first address that a BAR of each kind can't reach. Firmware sizes a BAR by writing all ones. */
const BAR_LIMITS = { io: 0x1_0001, memory32: 4 * GIB, rom: 4 * GIB, memory64: 2 ** 52 } as const;

const STATE = declareState("pci-function", 1, { config: bytes(CONFIG_SPACE_SIZE) });

/**
 * A function's configuration space, BARs and INTx pin. A device makes one in its constructor, which plugs it
 * into the slot, and describes its registers there. The bus resets it, before the device itself is reset.
 */
export class PciFunction extends Device<typeof STATE> {
  readonly bars: Bar[] = [];
  /** INTx, subject to the command register's Interrupt Disable bit. */
  readonly interrupt: InterruptLine = { set: (level) => this.setInterruptStatus(level) };
  private readonly layout = new ConfigLayout();
  private readonly watchers: Watcher[] = [];
  private readonly filters = new Map<number, WriteFilter>();
  private readonly pin: InterruptLine | undefined;
  private nextCapability = HEADER_SIZE;
  private lastCapabilityLink: number = CONFIG.capabilities;

  constructor(
    readonly slot: PciSlot,
    readonly identity: PciIdentity,
  ) {
    super(STATE);
    const commandBits = Object.values(COMMAND).reduce((all: number, bit) => all | bit, 0);
    this.defineRegister(CONFIG.vendorId, 2, identity.vendorId);
    this.defineRegister(CONFIG.deviceId, 2, identity.deviceId);
    this.defineRegister(CONFIG.command, 2, 0, commandBits);
    this.defineRegister(CONFIG.revisionAndClass, 4, (identity.classCode << 8) | (identity.revision ?? 0));
    this.defineRegister(CONFIG.cacheLineSize, 1, 0, 0xff);
    this.defineRegister(CONFIG.subsystemVendorId, 2, identity.subsystemVendorId ?? 0x1af4);
    this.defineRegister(CONFIG.subsystemId, 2, identity.subsystemId ?? 0x1100);
    this.defineRegister(CONFIG.interruptLine, 1, 0, 0xff);
    this.defineRegister(CONFIG.interruptPin, 1, identity.interruptPin ?? 0);
    this.pin = identity.interruptPin ? slot.connectInterrupt(identity.interruptPin - 1) : undefined;
    this.watch(0, HEADER_SIZE, () => this.applyHeader());
    slot.plug(this);
  }

  get busMaster(): boolean {
    return (this.readConfig(CONFIG.command, 2) & COMMAND.busMaster) !== 0;
  }

  markMultifunction(): void {
    this.defineRegister(CONFIG.headerType, 1, HEADER_MULTIFUNCTION);
  }

  /** The addresses in the memory BARs, whether or not the function decodes them yet. */
  assignedMemory(): Area[] {
    return this.bars.flatMap((bar) => {
      const start = bar.kind === "io" ? undefined : this.assignedAddress(bar);
      return start === undefined ? [] : [{ start, size: bar.mapping.size }];
    });
  }

  /** Gives a register its value after reset and its writable bits. All others are read-only zeros. */
  defineRegister(offset: number, size: AccessSize, initial: number, writable = 0): void {
    this.layout.define(offset, size, initial, writable);
    this.setConfig(offset, size, initial);
  }

  /** Calls back after each guest write that touches the range, and after a reset or a restore. */
  watch(offset: number, size: number, callback: () => void): void {
    this.watchers.push({ offset, size, callback });
  }

  /** For a byte that can be locked. The filter sees all registers as they were before the write. */
  filterWrites(offset: number, filter: WriteFilter): void {
    this.filters.set(offset, filter);
  }

  /** Links a capability into the list, and returns its offset. `body` is what follows the ID and the link. */
  addCapability(id: number, body: ArrayLike<number>): number {
    const offset = this.nextCapability;
    this.nextCapability += (2 + body.length + 3) & ~3;
    if (this.nextCapability > CONFIG_SPACE_SIZE) throw new RangeError("too many PCI capabilities");
    this.defineRegister(CONFIG.status, 2, STATUS.capabilities);
    this.defineRegister(this.lastCapabilityLink, 1, offset);
    this.defineRegister(offset, 1, id);
    for (let index = 0; index < body.length; index++) this.defineRegister(offset + 2 + index, 1, body[index]);
    this.lastCapabilityLink = offset + 1;
    return offset;
  }

  /** Sizes of BARs are powers of two. */
  addIoBar(index: number, size: number, device: PortDevice): Mapping {
    const offset = CONFIG.bar0 + 4 * index;
    this.defineRegister(offset, 4, BAR_IO, -size);
    const mapping = this.slot.ports.add(this.identity.name, size, device, BAR_PORT_PRIORITY);
    this.bars.push({ offset, kind: "io", mapping });
    return mapping;
  }

  addMmioBar(index: number, size: number, device: MmioDevice, options: MemoryBarOptions = {}): Mapping {
    const region = this.slot.memory.addDevice(this.identity.name, size, device, PRIORITY.pciBar);
    return this.addMemoryBar(index, region, options);
  }

  /** A BAR that the CPU reads and writes directly, such as video RAM. */
  addRamBar(index: number, memory: Area, options: MemoryBarOptions = {}): Mapping {
    return this.addMemoryBar(
      index,
      this.slot.memory.addRam(this.identity.name, memory, PRIORITY.pciBar),
      options,
    );
  }

  /** Copies an option ROM into the machine's memory, behind the expansion ROM BAR. */
  addRomBar(image: Uint8Array): Mapping {
    const { memory } = this.slot;
    const area = memory.memory.allocate(2 ** Math.ceil(Math.log2(Math.max(image.length, PAGE_SIZE))));
    memory.memory.slice(area).set(image);
    this.defineRegister(CONFIG.romBar, 4, 0, -area.size | ROM_ENABLE);
    const mapping = memory.addRom(`${this.identity.name} ROM`, area, PRIORITY.pciBar);
    this.bars.push({ offset: CONFIG.romBar, kind: "rom", mapping });
    return mapping;
  }

  readConfig(offset: number, size: AccessSize): number {
    return readLittleEndian(this.state.config, offset, size);
  }

  /** A write by the guest. */
  writeConfig(offset: number, value: number, size: AccessSize): void {
    this.layout.write(this.state.config, offset, this.filtered(offset, value, size), size);
    for (const watcher of this.watchers) {
      if (offset < watcher.offset + watcher.size && watcher.offset < offset + size) watcher.callback();
    }
  }

  /** A change by the device itself, which no write mask limits and no watcher sees. */
  setConfig(offset: number, size: AccessSize, value: number): void {
    writeLittleEndian(this.state.config, offset, value, size);
  }

  /** Calls `reset`, and puts some ranges of registers back as they were. */
  keepThrough(ranges: readonly Area[], reset: () => void): void {
    const before = this.state.config.slice();
    reset();
    for (const { start, size } of ranges) this.state.config.set(before.subarray(start, start + size), start);
    this.restored();
  }

  override reset(): void {
    this.state.config.set(this.layout.initial);
    this.restored();
  }

  override location(): string {
    return `${this.slot.device}.${this.slot.function}`;
  }

  override restored(): void {
    for (const watcher of this.watchers) watcher.callback();
  }

  private filtered(offset: number, value: number, size: AccessSize): number {
    let result = value;
    for (let lane = 0; lane < size; lane++) {
      const byte = this.filters.get(offset + lane)?.(
        extractLanes(value, lane, 1),
        this.state.config[offset + lane],
      );
      if (byte !== undefined) result = mergeLanes(result, lane, byte, 1);
    }
    return result;
  }

  private addMemoryBar(index: number, mapping: Mapping, { prefetchable, wide }: MemoryBarOptions): Mapping {
    const offset = CONFIG.bar0 + 4 * index;
    const type = (wide ? BAR_64_BIT : 0) | (prefetchable ? BAR_PREFETCHABLE : 0);
    this.defineRegister(offset, 4, type, -mapping.size);
    if (wide) this.defineRegister(offset + 4, 4, 0, 0xffff_ffff);
    this.bars.push({ offset, kind: wide ? "memory64" : "memory32", mapping });
    return mapping;
  }

  private applyHeader(): void {
    for (const bar of this.bars)
      bar.mapping.moveTo(this.decodes(bar) ? this.assignedAddress(bar) : undefined);
    this.drivePin();
  }

  private decodes({ offset, kind }: Bar): boolean {
    if (kind === "rom" && (this.readConfig(offset, 4) & ROM_ENABLE) === 0) return false;
    return (this.readConfig(CONFIG.command, 2) & (kind === "io" ? COMMAND.io : COMMAND.memory)) !== 0;
  }

  private assignedAddress({ offset, kind, mapping }: Bar): number | undefined {
    const low = this.readConfig(offset, 4);
    const high = kind === "memory64" ? this.readConfig(offset + 4, 4) : 0;
    const base = high * 2 ** 32 + ((low & -mapping.size) >>> 0);
    return base === 0 || base + mapping.size >= BAR_LIMITS[kind] ? undefined : base;
  }

  private setInterruptStatus(level: boolean): void {
    const others = this.readConfig(CONFIG.status, 2) & ~STATUS.interrupt;
    this.setConfig(CONFIG.status, 2, others | (level ? STATUS.interrupt : 0));
    this.drivePin();
  }

  private drivePin(): void {
    const requested = (this.readConfig(CONFIG.status, 2) & STATUS.interrupt) !== 0;
    this.pin?.set(requested && (this.readConfig(CONFIG.command, 2) & COMMAND.interruptDisable) === 0);
  }
}
