/** The contract between a machine and its board. */

import type { Disk } from "../block/disk.ts";
import type { ByteSink } from "../bus/byte-sink.ts";
import type { Clock } from "../bus/clock.ts";
import type { Device } from "../bus/device.ts";
import type { Frame } from "../bus/frame.ts";
import type { Area } from "../bus/layout.ts";
import type { MemoryMap } from "../bus/memory-map.ts";
import type { PciBus } from "../bus/pci/bus.ts";
import type { PortMap } from "../bus/port-map.ts";
import type { Processor, ProcessorWiring } from "../bus/processor.ts";
import type { ImageConfig } from "../config/vm-config.ts";
import type { SleepChange } from "../devices/chipset/sleep-control.ts";
import type { FwCfg } from "../devices/fw-cfg.ts";
import type { Flash } from "../devices/flash/flash.ts";
import type { KeyboardStatus } from "../devices/input/keyboard.ts";
import type { Key } from "../devices/input/keys.ts";
import type { MouseInput } from "../devices/input/mouse.ts";
import type { InterruptControllers } from "../devices/interrupts/controllers.ts";
import type { RemovableMedium } from "../devices/storage/disc-tray.ts";
import type { VirtioTablet } from "../devices/virtio/tablet.ts";
import type { Folder } from "../files/folder.ts";
import type { NamedBytes } from "../firmware/description.ts";
import type { NetworkLink } from "../net/link.ts";
import type { PcPower } from "./power.ts";

export interface BoardFiles {
  /** A whole file. One larger than `maximumSize` is refused unread. */
  read(name: string, maximumSize: number): Promise<NamedBytes>;
  /** As `read`, which refuses a web page, for a file that may hold anything. */
  readData(name: string, maximumSize: number): Promise<NamedBytes>;
  /** As `read`, for the contents of a file that may be wrapped or be a disk image. */
  readImage(name: string, maximumSize: number): Promise<NamedBytes>;
  /** A built-in ROM, by the name that QEMU has for it, if the host has it. */
  findRom(name: string): Promise<NamedBytes | undefined>;
  openDisk(image: ImageConfig): Promise<Disk>;
  openFolder(name: string): Promise<Folder>;
  /** Has the machine wait for a device's work on a folder before it saves, flushes or closes. */
  watch(work: Promise<void>): Promise<void>;
}

/** What a board gets from its machine. */
export interface BoardServices {
  readonly clock: Clock;
  readonly files: BoardFiles;
  readonly serial: readonly ByteSink[];
  readonly debugConsole: ByteSink;
  /** Milliseconds since 1970. */
  readonly wallTime: number;
  createProcessor(map: MemoryMap, wiring: ProcessorWiring): Processor;
  /** The link to one of the configuration's networks, which takes one card. */
  networkLink(id: string): NetworkLink;
  /** Called when a signal reaches the processor, which may be halted. */
  wake(): void;
  /** The machine acts on these two once the current instruction is done. */
  requestReset(): void;
  /** `exitStatus` is what the guest has asked the emulator to exit with. */
  requestPowerOff(exitStatus?: number): void;
  /** After `suspend` the machine holds the processor, from the end of the current instruction until `wake`. */
  sleepChanged(change: SleepChange): void;
  warn(message: string): void;
}

export type ResetCause = "power-on" | "reboot";

export interface Board {
  readonly map: MemoryMap;
  readonly ports: PortMap;
  readonly processor: Processor;
  readonly pci: PciBus;
  readonly fwCfg: FwCfg;
  readonly interrupts: InterruptControllers;
  /** RAM and video RAM. The names of these and of the devices are part of the snapshot format. */
  readonly memories: Readonly<Record<string, Area>>;
  readonly devices: ReadonlyMap<string, Device>;
  /** The contents of the flash chips: code, then variables. */
  readonly flash: readonly Area[];
  /** The chip that holds the UEFI variables. */
  readonly variableFlash: Flash | undefined;
  /** By the index of their drive among the configuration's devices. */
  readonly trays: ReadonlyMap<number, RemovableMedium>;
  readonly tablet: VirtioTablet | undefined;
  readonly power: PcPower;
  /** Resets the processor and every device. RAM, flash and the CMOS keep their contents. */
  reset(cause?: ResetCause): void;
  /** Brings the RTC up to date after a pause, if it follows the host. */
  followWallTime(wallTime: number): void;
  /** Resolves once the port has taken all of the bytes. */
  sendSerial(port: number, bytes: Uint8Array): Promise<void>;
  keyboardStatus(): KeyboardStatus;
  sendKey(key: Key, down: boolean): void;
  sendMouse(input: MouseInput): void;
  frame(): Frame | undefined;
  /** Writes out what devices hold back from their disks. */
  flush(): Promise<void>;
}
