/** What the page's debugger tab keeps and asks for. It lives beside the machine, so it outlasts the tab. */

import { PAGE_SIZE } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import type { BootTimeline, LoadedImage } from "../inspect/boot-timeline.ts";
import { hex } from "../inspect/fields.ts";
import { isTicking } from "../machine/events.ts";
import { PHYSICAL_LIMIT } from "../machine/inspection.ts";
import type { Machine } from "../machine/machine.ts";
import type { CodePosition } from "./debugger.ts";
import { findInImages, formatPlace, type Place, parsePlace } from "./places.ts";

export interface Breakpoint {
  readonly label: string;
  /** Absent until the driver that it names has been loaded. */
  readonly address?: bigint;
  readonly hits: number;
}

export interface Bytes {
  readonly address: bigint;
  /** They end early where memory does. */
  readonly bytes: Uint8Array;
}

export interface Standstill {
  readonly position: CodePosition;
  readonly isIdle: boolean;
  readonly registers: string;
  /** The breakpoint at which this CPU stopped the machine. */
  readonly hit?: string;
  /** Enough bytes from the position for any instruction. */
  readonly next: Bytes;
  readonly code: Bytes;
  /** Whether the code begins at an address that was asked for. Otherwise it lies around the position. */
  readonly isElsewhere: boolean;
}

export interface DebugView {
  readonly cpu: number;
  readonly cpuCount: number;
  readonly breakpoints: readonly Breakpoint[];
  readonly images: readonly LoadedImage[];
  /** Absent unless the machine is paused. */
  readonly standstill?: Standstill;
}

export type Space = "linear" | "physical";

interface Entry {
  readonly place: Place;
  address?: bigint;
  hits: number;
}

const CODE_BEFORE = 192n;
const CODE_BYTES = 512;
const LONGEST_INSTRUCTION = 15;
/** PE Format, "MS-DOS Stub" and "Optional Header Windows-Specific Fields". */
const PE = { SIGNATURE: 0x4550, HEADER_POINTER: 0x3c, SIZE_OF_IMAGE: 0x50 } as const;

export class PageSession {
  private readonly entries = new Map<string, Entry>();
  private cpu = 0;
  /** A breakpoint that lasts until the machine next stops. */
  private goal: bigint | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly timeline: BootTimeline,
  ) {
    timeline.onImagesChanged = () => machine.debug.outsideProcessor(() => this.followImages());
    machine.subscribe((event) => {
      if (event.type === "status" && !isTicking(event.status)) this.stopped();
    });
  }

  /** The code is that at `codePlace`, unless this is empty. */
  view(codePlace: string): DebugView {
    const codeAddress = codePlace ? this.locate(codePlace) : undefined;
    return {
      cpu: this.cpu,
      cpuCount: this.machine.inspect.cpuCount,
      breakpoints: Array.from(this.entries, ([label, { address, hits }]) => ({ label, address, hits })),
      images: this.images(),
      standstill: this.machine.status === "paused" ? this.standstill(codeAddress) : undefined,
    };
  }

  /** The address that `text` means at this moment. */
  locate(text: string): bigint {
    const place = parsePlace(text);
    const address = this.addressOf(this.withoutRegister(place));
    if (address === undefined) throw new UserError(`No register or loaded driver is called ${place.name}.`);
    return address;
  }

  memory(text: string, space: Space, length: number): Bytes {
    const address = this.locate(text);
    const bytes = this.read(address, length, space);
    if (bytes.length > 0) return { address, bytes };
    const isUnmapped = space === "linear" && this.machine.inspect.translate(this.cpu, address) === undefined;
    throw new UserError(
      isUnmapped ? `No page is mapped at 0x${hex(address)}.` : `There is no RAM or ROM at 0x${hex(address)}.`,
    );
  }

  chooseCpu(cpu: number): void {
    this.cpu = cpu;
  }

  addBreakpoint(text: string): void {
    const place = this.withoutRegister(parsePlace(text));
    const label = formatPlace(place);
    if (this.entries.has(label)) return;
    this.entries.set(label, { place, hits: 0 });
    this.followImages();
  }

  removeBreakpoint(label: string): void {
    const entry = this.entries.get(label);
    if (entry) this.move(entry, undefined);
    this.entries.delete(label);
  }

  step(): void {
    if (this.machine.status === "paused") this.machine.debug.step(this.cpu);
  }

  runTo(address: bigint): void {
    if (this.machine.status !== "paused") return;
    this.machine.debug.addBreakpoint(address);
    this.goal = address;
    this.machine.resume();
  }

  /** A power cycle, since a reset would end a run that has `-no-reboot`. */
  async restartPaused(): Promise<void> {
    await this.machine.powerOff();
    this.cpu = 0;
    for (const entry of this.entries.values()) entry.hits = 0;
    this.timeline.restart();
    this.machine.start();
    this.machine.pause();
  }

  private stopped(): void {
    const { debug } = this.machine;
    const { stop } = debug;
    if (this.goal !== undefined) debug.removeBreakpoint(this.goal);
    this.goal = undefined;
    if (stop) this.cpu = stop.cpu;
    for (const entry of this.entries.values()) {
      if (stop?.reason === "breakpoint" && entry.address === stop.address) entry.hits++;
    }
  }

  private standstill(codeAddress: bigint | undefined): Standstill {
    const { debug, inspect } = this.machine;
    const position = debug.position(this.cpu);
    const { idle, registers } = inspect.cpus()[this.cpu];
    const isAtBreakpoint = debug.stop?.reason === "breakpoint" && debug.stop.cpu === this.cpu;
    const hit = [...this.entries].find(([, { address }]) => isAtBreakpoint && address === position.address);
    const address = codeAddress ?? this.startOfCode(position.address);
    return {
      position,
      isIdle: idle,
      registers,
      hit: hit?.[0],
      next: this.codeAt(position.address, LONGEST_INSTRUCTION),
      code: this.codeAt(address, CODE_BYTES),
      isElsewhere: codeAddress !== undefined,
    };
  }

  private codeAt(address: bigint, length: number): Bytes {
    return { address, bytes: this.read(address, length, "linear") };
  }

  private startOfCode(address: bigint): bigint {
    const start = address - CODE_BEFORE;
    const isReadable = start >= 0n && this.read(start, 1, "linear").length > 0;
    return isReadable ? start : address - (address % BigInt(PAGE_SIZE));
  }

  /** Leaves devices alone, so that the guest can't tell. */
  private read(start: bigint, length: number, space: Space): Uint8Array {
    const { inspect } = this.machine;
    const bytes = new Uint8Array(length);
    let done = 0;
    while (done < length) {
      const address = BigInt.asUintN(64, start + BigInt(done));
      const physical = space === "linear" ? inspect.translate(this.cpu, address) : Number(address);
      if (physical === undefined || physical >= PHYSICAL_LIMIT) break;
      const size = Math.min(length - done, PAGE_SIZE - (physical % PAGE_SIZE));
      const part = inspect.peek(this.cpu, physical, size);
      if (!part) break;
      bytes.set(part, done);
      done += size;
    }
    return bytes.slice(0, done);
  }

  /** The log gives no size for a PEIM, and an OS reuses most drivers' memory. Their headers settle both. */
  private images(): LoadedImage[] {
    const { phases, images } = this.timeline.boot;
    const hasLeftFirmware = phases.at(-1)?.phase === "OS";
    return images.flatMap((image) => {
      if (image.size !== undefined && !hasLeftFirmware) return image;
      const address = BigInt(image.address);
      if (hasLeftFirmware && this.machine.inspect.translate(this.cpu, address) !== image.address) return [];
      return { ...image, size: this.sizeInHeader(address) };
    });
  }

  private sizeInHeader(image: bigint): number | undefined {
    const doubleword = (offset: number): number | undefined => {
      const bytes = this.read(image + BigInt(offset), 4, "physical");
      return bytes.length === 4 ? new DataView(bytes.buffer).getUint32(0, true) : undefined;
    };
    const header = doubleword(PE.HEADER_POINTER) ?? 0;
    return doubleword(header) === PE.SIGNATURE ? doubleword(header + PE.SIZE_OF_IMAGE) : undefined;
  }

  private withoutRegister(place: Place): Place {
    const value = this.machine.inspect.register(this.cpu, place.name?.toLowerCase() ?? "");
    return value === undefined ? place : { offset: BigInt.asUintN(64, value + (place.offset ?? 0n)) };
  }

  private addressOf(place: Place): bigint | undefined {
    return place.name === undefined ? place.offset : findInImages(place, this.timeline.boot.images);
  }

  private followImages(): void {
    for (const entry of this.entries.values()) this.move(entry, this.addressOf(entry.place));
  }

  private move(entry: Entry, address: bigint | undefined): void {
    if (address === entry.address) return;
    if (entry.address !== undefined) this.machine.debug.removeBreakpoint(entry.address);
    if (address !== undefined) this.machine.debug.addBreakpoint(address);
    entry.address = address;
  }
}
