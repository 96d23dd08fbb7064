/** The firmware configuration device: numbered items and named files, read by port or by DMA. */

import { Device, declareState, u16, u32 } from "../bus/device.ts";
import type { DmaSpace } from "../bus/dma.ts";
import type { AccessSize, PortDevice } from "../bus/registers.ts";

export const FW_CFG_PORTS = { start: 0x510, size: 12 } as const;

const PORT = { selector: 0, data: 1, dmaHigh: 4, dmaLow: 8 } as const;
const KEY = { signature: 0x00, features: 0x01, directory: 0x19, firstFile: 0x20 } as const;
const FEATURE = { ports: 1, dma: 2 } as const;
const CONTROL = { error: 1, read: 2, skip: 4, select: 8, write: 16 } as const;

/** Once asked for write access, and is now ignored. */
const KEY_WRITE_BIT = 0x4000;
const DESCRIPTOR_SIZE = 16;
const DIRECTORY_ENTRY = { size: 64, key: 4, name: 8 } as const;
const MAXIMUM_NAME_LENGTH = 55;

const DMA_SIGNATURE = new TextEncoder().encode("QEMU CFG");
const ZEROS = new Uint8Array(64 * 1024);

export interface FwCfgItem {
  /** May change in place, but never in size. */
  readonly data: Uint8Array;
  /** Called before the guest reads anything. */
  readonly onSelect?: () => void;
  /** Makes the item writable by DMA, and is called after each write. */
  readonly onWrite?: () => void;
}

const STATE = declareState("fw-cfg", 1, { key: u16(), offset: u32(), dmaAddressHigh: u32() });

export class FwCfg extends Device<typeof STATE> implements PortDevice {
  private readonly items = new Map<number, FwCfgItem>();
  private readonly files = new Map<string, FwCfgItem>();
  private readonly staleGenerators = new Set<() => void>();
  private readonly generators: (() => void)[] = [];

  constructor(private readonly dma: DmaSpace) {
    super(STATE);
    this.setItem(KEY.signature, new TextEncoder().encode("QEMU"));
    this.setItem(KEY.features, Uint8Array.of(FEATURE.ports | FEATURE.dma, 0, 0, 0));
    this.publishFiles();
  }

  setItem(key: number, data: Uint8Array): void {
    this.items.set(key, { data });
  }

  addFile(name: string, file: FwCfgItem): void {
    if (this.files.has(name) || new TextEncoder().encode(name).length > MAXIMUM_NAME_LENGTH) {
      throw new RangeError(`the fw_cfg name "${name}" is taken or too long`);
    }
    this.files.set(name, file);
    this.publishFiles();
  }

  /**
   * Adds files that depend on how the firmware sets the machine up. `generate` is called now, which fixes
   * their names and sizes, and again whenever one of them is first selected after a reset.
   */
  addGeneratedFiles(generate: () => ReadonlyMap<string, Uint8Array>): void {
    const regenerate = (): void => {
      for (const [name, data] of generate()) this.files.get(name)?.data.set(data);
    };
    const onSelect = (): void => {
      if (this.staleGenerators.delete(regenerate)) regenerate();
    };
    for (const [name, data] of generate()) this.addFile(name, { data, onSelect });
    this.generators.push(regenerate);
    this.staleGenerators.add(regenerate);
  }

  override reset(): void {
    super.reset();
    for (const generator of this.generators) this.staleGenerators.add(generator);
  }

  /** The firmware may be halfway through a generated file. */
  override restored(): void {
    for (const generator of this.generators) this.staleGenerators.add(generator);
    this.selected?.onSelect?.();
  }

  read(offset: number, size: AccessSize): number {
    let value = 0;
    for (let index = 0; index < size; index++) {
      const byte = offset < PORT.dmaHigh ? this.nextByte() : DMA_SIGNATURE[offset - PORT.dmaHigh + index];
      value |= byte << (8 * index);
    }
    return value >>> 0;
  }

  write(offset: number, value: number, size: AccessSize): void {
    if (offset === PORT.selector && size === 2) {
      this.select(value);
    } else if (offset === PORT.dmaHigh && size === 4) {
      this.state.dmaAddressHigh = swapBytes(value);
    } else if (offset === PORT.dmaLow && size === 4) {
      const address = this.state.dmaAddressHigh * 2 ** 32 + swapBytes(value);
      this.state.dmaAddressHigh = 0;
      this.runDescriptor(address);
    }
  }

  private get selected(): FwCfgItem | undefined {
    return this.items.get(this.state.key);
  }

  private select(key: number): void {
    this.state.key = key & ~KEY_WRITE_BIT;
    this.state.offset = 0;
    this.selected?.onSelect?.();
  }

  private nextByte(): number {
    const data = this.selected?.data;
    return data && this.state.offset < data.length ? data[this.state.offset++] : 0;
  }

  /** Moves past the next `length` bytes of the item, and returns those that exist. */
  private advance(length: number): Uint8Array {
    const data = this.selected?.data ?? new Uint8Array();
    const passed = data.subarray(this.state.offset, this.state.offset + length);
    this.state.offset += passed.length;
    return passed;
  }

  private runDescriptor(address: number): void {
    const descriptor = new Uint8Array(DESCRIPTOR_SIZE);
    const succeeded = this.dma.read(address, descriptor) && this.transfer(new DataView(descriptor.buffer));
    this.dma.writeValue(address, 4, swapBytes(succeeded ? 0 : CONTROL.error));
  }

  private transfer(descriptor: DataView): boolean {
    const control = descriptor.getUint32(0);
    const length = descriptor.getUint32(4);
    const address = Number(descriptor.getBigUint64(8));
    if (control & CONTROL.select) this.select(control >>> 16);
    if (control & CONTROL.read) return this.copyToGuest(address, length);
    if (control & CONTROL.write) return this.copyFromGuest(address, length);
    if (control & CONTROL.skip) this.advance(length);
    return true;
  }

  private copyToGuest(address: number, length: number): boolean {
    const data = this.advance(length);
    let succeeded = this.dma.write(address, data);
    for (let done = data.length; succeeded && done < length; done += ZEROS.length) {
      succeeded = this.dma.write(address + done, ZEROS.subarray(0, length - done));
    }
    return succeeded;
  }

  private copyFromGuest(address: number, length: number): boolean {
    const target = this.advance(length);
    const onWrite = this.selected?.onWrite;
    if (!onWrite || target.length < length) return false;
    const incoming = new Uint8Array(length);
    if (!this.dma.read(address, incoming)) return false;
    target.set(incoming);
    onWrite();
    return true;
  }

  /** Files take their keys in the order of their names. */
  private publishFiles(): void {
    const sorted = [...this.files].toSorted(([left], [right]) => (left < right ? -1 : 1));
    const directory = new Uint8Array(4 + sorted.length * DIRECTORY_ENTRY.size);
    const view = new DataView(directory.buffer);
    view.setUint32(0, sorted.length);
    for (const [index, [name, file]] of sorted.entries()) {
      const entry = 4 + index * DIRECTORY_ENTRY.size;
      view.setUint32(entry, file.data.length);
      view.setUint16(entry + DIRECTORY_ENTRY.key, KEY.firstFile + index);
      directory.set(new TextEncoder().encode(name), entry + DIRECTORY_ENTRY.name);
      this.items.set(KEY.firstFile + index, file);
    }
    this.setItem(KEY.directory, directory);
  }
}

function swapBytes(value: number): number {
  return ((value << 24) | ((value & 0xff00) << 8) | ((value >>> 8) & 0xff00) | (value >>> 24)) >>> 0;
}
