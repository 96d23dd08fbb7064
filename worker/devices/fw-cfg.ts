/** The firmware configuration device: numbered items and named files, read by port or by DMA. */

import * as z from "zod";
import { byteString, Device, declareState, type StateOf, u16, u32 } from "../bus/device.ts";
import type { DmaSpace } from "../bus/dma.ts";
import type { AccessSize, PortDevice } from "../bus/registers.ts";
import { isItemName } from "../config/firmware-data.ts";
import {
  ARCHITECTURE_KEY_BIT,
  encodeDirectory,
  FILES_OF_UNLISTED_SNAPSHOTS,
  FIRST_FILE_KEY,
  KEY_NAMES,
} from "./fw-cfg-keys.ts";

export const FW_CFG_PORTS = { start: 0x510, size: 12 } as const;

const PORT = { selector: 0, data: 1, dmaHigh: 4, dmaLow: 8 } as const;
const KEY = { signature: 0x00, features: 0x01, directory: 0x19 } as const;
const FEATURE = { ports: 1, dma: 2 } as const;
const CONTROL = { error: 1, read: 2, skip: 4, select: 8, write: 16 } as const;

/** Once asked for write access, and is now ignored. */
const KEY_WRITE_BIT = 0x4000;
const DESCRIPTOR_SIZE = 16;
const MOST_FILES = KEY_WRITE_BIT - FIRST_FILE_KEY;

const DMA_SIGNATURE = new TextEncoder().encode("QEMU CFG");
const ZEROS = new Uint8Array(64 * 1024);

export interface FwCfgItem {
  /** May change in place, but never in size. */
  readonly data: Uint8Array;
  /** Called when the guest selects the item, and never for a listing or a restore. */
  readonly onSelect?: () => void;
  /**
   * Makes a file writable by DMA, and is called after each write. Snapshots hold such a file's contents, and a
   * reset puts back those that it was added with.
   */
  readonly onWrite?: () => void;
}

export interface FwCfgEntry {
  readonly key: number;
  /** QEMU's name for a numbered item, or `file`. */
  readonly keyName: string | undefined;
  readonly architectureSpecific: boolean;
  readonly writable: boolean;
  /** A file's name, and its place in the directory from 0. */
  readonly path?: string;
  readonly order?: number;
  /** The contents themselves, not a copy. */
  readonly data: Uint8Array;
}

interface FileGenerator {
  readonly names: ReadonlySet<string>;
  readonly generate: () => ReadonlyMap<string, Uint8Array>;
  isStale: boolean;
}

/** Stands in for a file that a restored guest knows of and this machine lacks. */
const EMPTY_FILE: FwCfgItem = { data: new Uint8Array() };

const STATE = declareState("fw-cfg", 1, {
  key: u16(),
  offset: u32(),
  dmaAddressHigh: u32(),
  /** In the order of their keys. */
  fileNames: z
    .array(z.string().refine(isItemName))
    .max(MOST_FILES)
    .default(() => []),
  writableFiles: z.record(z.string(), byteString()).default(() => ({})),
});

export class FwCfg extends Device<typeof STATE> implements PortDevice {
  private readonly items = new Map<number, FwCfgItem>();
  private readonly files = new Map<string, FwCfgItem>();
  /** What the writable files hold after a reset. */
  private readonly initialContents = new Map<string, Uint8Array>();
  private readonly generators: FileGenerator[] = [];
  /** In the order of their keys. A reset keeps it, since a guest that wakes from sleep remembers keys. */
  private fileNames: string[] = [];

  constructor(private readonly dma: DmaSpace) {
    super(STATE);
    this.setItem(KEY.signature, new TextEncoder().encode("QEMU"));
    this.setItem(KEY.features, Uint8Array.of(FEATURE.ports | FEATURE.dma, 0, 0, 0));
    this.publishFiles([]);
  }

  setItem(key: number, data: Uint8Array, onSelect?: () => void): void {
    this.items.set(key, { data, onSelect });
  }

  addFile(name: string, file: FwCfgItem): void {
    if (this.files.has(name) || !isItemName(name)) {
      throw new RangeError(`the fw_cfg name "${name}" is taken or too long`);
    }
    this.files.set(name, file);
    if (file.onWrite) this.initialContents.set(name, file.data.slice());
    this.publishFiles([]);
  }

  hasFile(name: string): boolean {
    return this.files.has(name);
  }

  /**
   * Adds files that depend on how the firmware sets the machine up. `generate` is called whenever
   * one of them is first selected after a reset.
   */
  addGeneratedFiles(sizes: ReadonlyMap<string, number>, generate: FileGenerator["generate"]): void {
    const generator = { names: new Set(sizes.keys()), generate, isStale: true };
    for (const [name, size] of sizes) {
      this.addFile(name, { data: new Uint8Array(size), onSelect: () => this.settle(generator) });
    }
    this.generators.push(generator);
  }

  /** Every item, by rising key, as the guest would read it now. The guest can't tell that it was asked for. */
  list(): FwCfgEntry[] {
    for (const generator of this.generators) this.refresh(generator);
    return [...this.items]
      .toSorted(([left], [right]) => left - right)
      .map(([key, item]) => this.describe(key, item));
  }

  override reset(): void {
    super.reset();
    for (const [name, contents] of this.initialContents) this.fileNamed(name).data.set(contents);
    for (const generator of this.generators) generator.isStale = true;
  }

  override savedState(): StateOf<typeof STATE> {
    const writable = Array.from(
      this.initialContents.keys(),
      (name) => [name, this.fileNamed(name).data] as const,
    );
    return { ...this.state, fileNames: this.fileNames, writableFiles: Object.fromEntries(writable) };
  }

  override restored(): void {
    const { fileNames, writableFiles, key } = this.state;
    // Guests remember keys, so files that the snapshot's machine lacked go after the others.
    this.publishFiles(
      fileNames.length > 0 ? fileNames : FILES_OF_UNLISTED_SNAPSHOTS.filter((name) => this.hasFile(name)),
    );
    for (const [name, contents] of Object.entries(writableFiles)) {
      if (this.initialContents.has(name)) this.fileNamed(name).data.set(contents);
    }
    for (const generator of this.generators) {
      generator.isStale = true;
      // The firmware may be halfway through a generated file.
      if (generator.names.has(this.fileNames[key - FIRST_FILE_KEY])) this.settle(generator);
    }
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

  private fileNamed(name: string): FwCfgItem {
    return this.files.get(name) ?? EMPTY_FILE;
  }

  private refresh({ isStale, generate }: FileGenerator): void {
    if (!isStale) return;
    for (const [name, data] of generate()) this.fileNamed(name).data.set(data);
  }

  private settle(generator: FileGenerator): void {
    this.refresh(generator);
    generator.isStale = false;
  }

  private describe(key: number, { data, onWrite }: FwCfgItem): FwCfgEntry {
    const architectureSpecific = (key & ARCHITECTURE_KEY_BIT) !== 0;
    const entry = {
      key,
      keyName: KEY_NAMES[key],
      architectureSpecific,
      writable: onWrite !== undefined,
      data,
    };
    const order = key - FIRST_FILE_KEY;
    return order in this.fileNames
      ? { ...entry, keyName: "file", path: this.fileNames[order], order }
      : entry;
  }

  /** Gives keys to the files in `first`, and then to the others in the order of their names. */
  private publishFiles(first: readonly string[]): void {
    this.fileNames = [...new Set([...first, ...[...this.files.keys()].toSorted()])];
    for (const [index, name] of this.fileNames.entries()) {
      this.items.set(FIRST_FILE_KEY + index, this.fileNamed(name));
    }
    const entries = this.fileNames.map((name) => ({ name, size: this.fileNamed(name).data.length }));
    this.setItem(KEY.directory, encodeDirectory(entries));
  }
}

function swapBytes(value: number): number {
  return ((value << 24) | ((value & 0xff00) << 8) | ((value >>> 8) & 0xff00) | (value >>> 24)) >>> 0;
}
