/** VMware's SVGA II, 15AD:0405. Until a driver enables it, it is a VGA with the Bochs display interface. */

import type { Clock } from "../../../bus/clock.ts";
import { Device, declareState, flag, list, u16, u32, u8 } from "../../../bus/device.ts";
import { BYTES_PER_PIXEL, type Frame } from "../../../bus/frame.ts";
import { type Area, KIB } from "../../../bus/layout.ts";
import { CONFIG } from "../../../bus/pci/config-space.ts";
import { PciFunction, type PciSlot } from "../../../bus/pci/function.ts";
import type { AccessSize, PortDevice } from "../../../bus/registers.ts";
import { clipFrame, DEFAULT_VIDEO_RAM_SIZE, type DisplayAdapter } from "../adapter.ts";
import { BochsVga } from "../bochs-vga.ts";
import { SvgaCursor } from "./cursor.ts";
import { SvgaEngine } from "./engine.ts";
import { Fifo } from "./fifo.ts";
import { CONSTANTS, CURSOR_ON, ENABLE, MAXIMUM, PORT, REGISTER, SCRATCH_SIZE, VERSION } from "./registers.ts";

const IDENTITY = {
  name: "vmware-svga",
  vendorId: 0x15ad,
  deviceId: 0x0405,
  classCode: 0x03_00_00,
  subsystemVendorId: 0x15ad,
  subsystemId: 0x0405,
} as const;

const BAR = { ports: 0, framebuffer: 1, fifo: 2 } as const;
const BAR_FLAGS = 0xf;
const FIFO_SIZE = 64 * KIB;
const PIXEL_SIZE = BYTES_PER_PIXEL.xrgb32;

const STATE = declareState("vmware-svga", 1, {
  index: u32(),
  version: u32(VERSION.newest),
  enable: u8(),
  width: u16(1280),
  height: u16(800),
  pitchLock: u16(),
  configDone: flag(),
  guestId: u32(),
  scratch: list(SCRATCH_SIZE, u32()),
});

export class VmwareSvga extends Device<typeof STATE> implements DisplayAdapter, PortDevice {
  readonly pci: PciFunction;
  readonly memories: Readonly<Record<string, Area>>;
  private readonly videoRam: Area;
  private readonly vga: BochsVga;
  private readonly cursor = new SvgaCursor();
  private readonly engine: SvgaEngine;

  constructor(slot: PciSlot, clock: Clock, videoRamSize = DEFAULT_VIDEO_RAM_SIZE) {
    super(STATE);
    const map = slot.memory;
    this.videoRam = map.memory.allocate(videoRamSize);
    const fifo = new Fifo(map, map.memory.allocate(FIFO_SIZE));
    this.memories = { "video-ram": this.videoRam, "vmware-fifo": fifo.area };
    this.vga = new BochsVga(slot, this.videoRam, clock);
    this.engine = new SvgaEngine(map, clock, fifo, this.cursor, () => this.screen());
    this.pci = new PciFunction(slot, IDENTITY);
    this.pci.addIoBar(BAR.ports, PORT.size, this);
    this.pci.addRamBar(BAR.framebuffer, this.videoRam, { prefetchable: true });
    this.pci.addRamBar(BAR.fifo, fifo.area, { prefetchable: true });
  }

  override reset(): void {
    super.reset();
    this.vga.reset();
    this.cursor.reset();
    this.engine.reset();
  }

  frame(): Frame | undefined {
    const { enable } = this.state;
    if ((enable & ENABLE.on) === 0) return this.vga.frame();
    const screen = enable & ENABLE.hidden ? undefined : this.screen();
    return screen && { ...screen, cursor: this.cursor.overlay() };
  }

  /** Both ports are 32 bits wide, though they are one byte apart. */
  read(offset: number, size: AccessSize): number {
    if (size !== 4) return 0;
    if (offset === PORT.index) return this.state.index;
    return offset === PORT.value ? this.readRegister(this.state.index) : 0;
  }

  write(offset: number, value: number, size: AccessSize): void {
    if (size !== 4) return;
    if (offset === PORT.index) this.state.index = value;
    else if (offset === PORT.value) this.writeRegister(this.state.index, value);
  }

  private get stride(): number {
    const { width, pitchLock } = this.state;
    return Math.max(width, Math.floor(pitchLock / PIXEL_SIZE)) * PIXEL_SIZE;
  }

  private screen(): Frame | undefined {
    const { width, height } = this.state;
    const { videoRam, stride } = this;
    return clipFrame({ width, height, format: "xrgb32", start: videoRam.start, stride }, videoRam);
  }

  private barAddress(bar: number): number {
    return (this.pci.readConfig(CONFIG.bar0 + 4 * bar, 4) & ~BAR_FLAGS) >>> 0;
  }

  private readRegister(index: number): number {
    const { state } = this;
    const cursor = this.cursor.state;
    switch (index) {
      case REGISTER.id:
        return state.version;
      case REGISTER.enable:
        return state.enable;
      case REGISTER.width:
        return state.width;
      case REGISTER.height:
        return state.height;
      case REGISTER.bytesPerLine:
        return this.stride;
      case REGISTER.pitchLock:
        return state.pitchLock;
      case REGISTER.framebufferStart:
        return this.barAddress(BAR.framebuffer);
      case REGISTER.videoRamSize:
      case REGISTER.framebufferSize:
        return this.videoRam.size;
      case REGISTER.fifoStart:
        return this.barAddress(BAR.fifo);
      case REGISTER.fifoSize:
        return FIFO_SIZE;
      case REGISTER.configDone:
        return Number(state.configDone);
      case REGISTER.busy:
        return Number(this.engine.run());
      case REGISTER.guestId:
        return state.guestId;
      case REGISTER.cursorId:
        return cursor.id;
      case REGISTER.cursorX:
        return cursor.x;
      case REGISTER.cursorY:
        return cursor.y;
      case REGISTER.cursorOn:
        return Number(cursor.visible);
      default:
        return CONSTANTS.get(index) ?? state.scratch[index - REGISTER.firstScratch] ?? 0;
    }
  }

  /** A value that is out of range is refused, which the guest sees by reading the register back. */
  private writeRegister(index: number, value: number): void {
    const { state } = this;
    const cursor = this.cursor.state;
    switch (index) {
      case REGISTER.id:
        if (value >= VERSION.oldest && value <= VERSION.newest) state.version = value;
        break;
      case REGISTER.enable:
        state.enable = value & (ENABLE.on | ENABLE.hidden);
        break;
      case REGISTER.width:
        if (value <= MAXIMUM.width) state.width = value;
        break;
      case REGISTER.height:
        if (value <= MAXIMUM.height) state.height = value;
        break;
      case REGISTER.pitchLock:
        if (value <= MAXIMUM.pitch) state.pitchLock = value;
        break;
      case REGISTER.configDone:
        state.configDone = value !== 0;
        break;
      case REGISTER.sync:
        this.engine.run();
        break;
      case REGISTER.guestId:
        state.guestId = value;
        break;
      case REGISTER.cursorId:
        cursor.id = value;
        break;
      case REGISTER.cursorX:
        cursor.x = value;
        break;
      case REGISTER.cursorY:
        cursor.y = value;
        break;
      case REGISTER.cursorOn:
        if (value <= CURSOR_ON.show) cursor.visible = value === CURSOR_ON.show;
        break;
      default:
        if (index - REGISTER.firstScratch in state.scratch)
          state.scratch[index - REGISTER.firstScratch] = value;
    }
    if (index === REGISTER.enable || index === REGISTER.configDone) {
      this.engine.setRunning((state.enable & ENABLE.on) !== 0 && state.configDone);
    }
  }
}
