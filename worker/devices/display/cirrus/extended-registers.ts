/** What the CL-GD5446 adds to the VGA's ports (Technical Reference Manual, "Extension Registers"). */

import { bytes, Device, declareState, u8, u16, unsigned } from "../../../bus/device.ts";
import { CRTC, GRAPHICS, SEQUENCER } from "../vga-bits.ts";
import type { VgaCore } from "../vga-core.ts";
import { PORT } from "../vga-registers.ts";
import { BLIT_REGISTER } from "./blit.ts";
import { type Blitter, GRAPHICS_REGISTERS } from "./blitter.ts";

export const EXTENDED_SEQUENCER = {
  unlock: 0x06,
  mode: 0x07,
  memoryControl: 0x0f,
  cursorX: 0x10,
  cursorY: 0x11,
  cursorAttributes: 0x12,
  cursorPattern: 0x13,
  memorySize: 0x15,
  configuration: 0x17,
  memoryClock: 0x1f,
} as const;
export const EXTENDED_GRAPHICS = {
  firstBank: 0x09,
  secondBank: 0x0a,
  mode: 0x0b,
  memoryTiming: 0x18,
} as const;
export const EXTENDED_CRTC = {
  miscellaneous: 0x1a,
  display: 0x1b,
  overlay: 0x1d,
  latch: 0x22,
  attributeToggle: 0x24,
  partStatus: 0x25,
  attributeIndex: 0x26,
  chipId: 0x27,
} as const;
export const CURSOR = { shown: 0x01, colourAccess: 0x02, large: 0x04 } as const;

/** In SR7: pixels are packed, and the window is banks of plain bytes. */
const PACKED_MODE = 0x01;
const CHIP_ID = 0xb8;
const UNLOCK = { mask: 0x17, key: 0x12, locked: 0x0f } as const;
const BUS_TYPE = { mask: 0x38, pci: 0x20 } as const;
const BLIT_STATUS = { busy: 0x01, start: 0x02, reset: 0x04, buffered: 0x10, autostart: 0x80 } as const;
const SEQUENCER_REGISTERS = 0x20;
/** A cursor coordinate's low three bits are written above the sequencer's index. */
const CURSOR_FINE_SHIFT = 5;
const LAST_GRAPHICS_REGISTER = 0x39;
const NO_REGISTER = 0xff;
/** After so many reads of the pixel mask in a row, the next access goes to the hidden DAC register. */
const HIDDEN_DAC_READS = 4;
const HIDDEN_COLOURS = 16;

/** The high bytes of the blitter's counts and addresses, which have fewer than eight bits. */
const GRAPHICS_MASKS = new Map([
  [GRAPHICS.mode, 0x7f],
  [BLIT_REGISTER.width + 1, 0x1f],
  [BLIT_REGISTER.height + 1, 0x1f],
  [BLIT_REGISTER.destinationPitch + 1, 0x1f],
  [BLIT_REGISTER.sourcePitch + 1, 0x1f],
  [BLIT_REGISTER.destination + 2, 0x3f],
  [BLIT_REGISTER.source + 2, 0x3f],
]);

const STATE = declareState("cirrus-registers", 1, {
  sequencer: bytes(SEQUENCER_REGISTERS),
  /** The VGA's own registers too, since the blitter's colours start in them. */
  graphics: bytes(GRAPHICS_REGISTERS),
  crtc: bytes(EXTENDED_CRTC.overlay + 1),
  cursorX: u16(),
  cursorY: u16(),
  hiddenDac: u8(),
  maskReads: unsigned(3),
  hiddenColours: bytes(3 * HIDDEN_COLOURS),
});

/** The 5446 answers whether or not SR6 has been unlocked. */
export class ExtendedRegisters extends Device<typeof STATE> {
  constructor(
    private readonly core: VgaCore,
    private readonly blitter: Blitter,
  ) {
    super(STATE);
    this.reset();
  }

  get isPacked(): boolean {
    return (this.state.sequencer[EXTENDED_SEQUENCER.mode] & PACKED_MODE) !== 0;
  }

  /** The straps, and what a card's BIOS would have measured, describe a PCI card with 4 MiB. */
  override reset(): void {
    super.reset();
    const { sequencer, graphics } = this.state;
    sequencer[EXTENDED_SEQUENCER.unlock] = UNLOCK.locked;
    sequencer[EXTENDED_SEQUENCER.memoryControl] = 0x98;
    sequencer[EXTENDED_SEQUENCER.memorySize] = 0x04;
    sequencer[EXTENDED_SEQUENCER.configuration] = BUS_TYPE.pci;
    sequencer[EXTENDED_SEQUENCER.memoryClock] = 0x2d;
    graphics[EXTENDED_GRAPHICS.memoryTiming] = 0x0f;
  }

  /** Gives `undefined` for what is the VGA's to answer. */
  readPort(port: number): number | undefined {
    const { sequencer, graphics, crtc } = this.core.registers.state;
    if (port === PORT.dacMask) return this.readDacMask();
    this.state.maskReads = 0;
    switch (port) {
      case PORT.sequencerData:
        return this.readSequencer(sequencer.index);
      case PORT.graphicsData:
        return this.readGraphics(graphics.index);
      case PORT.crtcData:
        return this.readCrtc(crtc.index);
      case PORT.dacData:
        return this.reachesHiddenColours ? this.state.hiddenColours[this.nextHidden("readIndex")] : undefined;
      default:
        return undefined;
    }
  }

  /** Gives whether the VGA has nothing left to do. */
  writePort(port: number, value: number): boolean {
    const { sequencer, graphics, crtc } = this.core.registers.state;
    const reachesHiddenDac = this.state.maskReads === HIDDEN_DAC_READS;
    this.state.maskReads = 0;
    switch (port) {
      case PORT.sequencerIndex:
        sequencer.index = value;
        return true;
      case PORT.sequencerData:
        return this.writeSequencer(sequencer.index, value);
      case PORT.graphicsIndex:
        graphics.index = value;
        return true;
      case PORT.graphicsData:
        this.writeGraphics(graphics.index, value);
        return true;
      case PORT.crtcData:
        if (crtc.index <= CRTC.lineCompare) return false;
        this.state.crtc[crtc.index] = value;
        return true;
      case PORT.dacMask:
        if (reachesHiddenDac) this.state.hiddenDac = value;
        return reachesHiddenDac;
      case PORT.dacData:
        if (this.reachesHiddenColours) this.state.hiddenColours[this.nextHidden("writeIndex")] = value;
        return this.reachesHiddenColours;
      default:
        return false;
    }
  }

  readGraphics(index: number): number {
    if (index > LAST_GRAPHICS_REGISTER) return NO_REGISTER;
    const isBusy = index === BLIT_REGISTER.status && this.blitter.waiting;
    return this.state.graphics[index] | (isBusy ? BLIT_STATUS.busy | BLIT_STATUS.start : 0);
  }

  writeGraphics(index: number, value: number): void {
    const { graphics } = this.state;
    if (index === BLIT_REGISTER.status) {
      this.writeBlitStatus(value);
      return;
    }
    graphics[index] = value & (GRAPHICS_MASKS.get(index) ?? 0xff);
    if (index <= GRAPHICS.bitMask) this.core.registers.state.graphics.values[index] = graphics[index];
    if (index === BLIT_REGISTER.destinationTop && graphics[BLIT_REGISTER.status] & BLIT_STATUS.autostart) {
      this.blitter.start(graphics);
    }
  }

  private writeBlitStatus(value: number): void {
    const { graphics } = this.state;
    graphics[BLIT_REGISTER.status] = value & ~(BLIT_STATUS.busy | BLIT_STATUS.start | BLIT_STATUS.buffered);
    if (value & BLIT_STATUS.reset) this.blitter.stop();
    else if (value & BLIT_STATUS.start && !this.blitter.waiting) this.blitter.start(graphics);
  }

  private readSequencer(index: number): number | undefined {
    if (index <= SEQUENCER.memoryMode) return undefined;
    const register = index % SEQUENCER_REGISTERS;
    const isCursor = register === EXTENDED_SEQUENCER.cursorX || register === EXTENDED_SEQUENCER.cursorY;
    return register === index || isCursor ? this.state.sequencer[register] : NO_REGISTER;
  }

  private writeSequencer(index: number, value: number): boolean {
    if (index <= SEQUENCER.memoryMode) return false;
    const { state } = this;
    const register = index % SEQUENCER_REGISTERS;
    const coordinate = (value << 3) | (index >> CURSOR_FINE_SHIFT);
    if (register === EXTENDED_SEQUENCER.cursorX) state.cursorX = coordinate;
    else if (register === EXTENDED_SEQUENCER.cursorY) state.cursorY = coordinate;
    else if (register !== index) return true;
    state.sequencer[register] = sequencerValue(register, value);
    return true;
  }

  private readCrtc(index: number): number | undefined {
    if (index <= CRTC.lineCompare) return undefined;
    const { attribute, graphics } = this.core.registers.state;
    switch (index) {
      case EXTENDED_CRTC.latch:
        return (
          (this.core.window.planes.state.latches >> (8 * (graphics.values[GRAPHICS.readMap] & 3))) & 0xff
        );
      case EXTENDED_CRTC.attributeToggle:
        return attribute.expectsData ? 0x80 : 0;
      case EXTENDED_CRTC.partStatus:
        return 0;
      case EXTENDED_CRTC.attributeIndex:
        return attribute.index;
      case EXTENDED_CRTC.chipId:
        return CHIP_ID;
      default:
        return this.state.crtc.at(index) ?? NO_REGISTER;
    }
  }

  private readDacMask(): number | undefined {
    const { state } = this;
    if (state.maskReads++ < HIDDEN_DAC_READS) return undefined;
    state.maskReads = 0;
    return state.hiddenDac;
  }

  private get reachesHiddenColours(): boolean {
    return (this.state.sequencer[EXTENDED_SEQUENCER.cursorAttributes] & CURSOR.colourAccess) !== 0;
  }

  private nextHidden(index: "readIndex" | "writeIndex"): number {
    return this.core.registers.nextDacComponent(index) % this.state.hiddenColours.length;
  }
}

function sequencerValue(register: number, written: number): number {
  if (register === EXTENDED_SEQUENCER.configuration) return (written & ~BUS_TYPE.mask) | BUS_TYPE.pci;
  if (register !== EXTENDED_SEQUENCER.unlock) return written;
  return (written & UNLOCK.mask) === UNLOCK.key ? UNLOCK.key : UNLOCK.locked;
}
