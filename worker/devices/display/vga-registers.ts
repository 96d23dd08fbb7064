/** The registers of IBM's VGA, at ports 0x3B0 to 0x3DF. They hold what is written; renderers read them. */

import { type Clock, SECOND } from "../../bus/clock.ts";
import { bytes, Device, declareState, flag, group, quantity, u8, unsigned } from "../../bus/device.ts";
import type { PortDevice } from "../../bus/registers.ts";
import { CRTC, OVERFLOW_LINE_COMPARE, type VgaSettings } from "./vga-bits.ts";
import { showsRetrace } from "./vga-retrace.ts";

export const VGA_PORTS = { start: 0x3b0, size: 0x30 } as const;

/** The CRT controller and input status 1 answer at 0x3Bx instead, while the adapter is monochrome. */
export const PORT = {
  attributeWrite: 0x3c0,
  attributeRead: 0x3c1,
  miscWrite: 0x3c2,
  sequencerIndex: 0x3c4,
  sequencerData: 0x3c5,
  dacMask: 0x3c6,
  dacReadIndex: 0x3c7,
  dacWriteIndex: 0x3c8,
  dacData: 0x3c9,
  featureRead: 0x3ca,
  miscRead: 0x3cc,
  graphicsIndex: 0x3ce,
  graphicsData: 0x3cf,
  crtcIndex: 0x3d4,
  crtcData: 0x3d5,
  status1AndFeature: 0x3da,
} as const;

const MISC_COLOUR_PORTS = 0x01;
const MONOCHROME_PORTS = 0x3b0;
const COLOUR_PORTS = 0x3d0;
const ATTRIBUTE = { index: 0x1f, displayEnabled: 0x20 } as const;
const CRTC_PROTECT = 0x80;
const STATUS = { blanking: 0x01, verticalRetrace: 0x08 } as const;
const DAC_STATE_READING = 3;
const COLOURS = 256;

const STATE = declareState("vga-registers", 1, {
  misc: u8(),
  feature: u8(),
  inRetrace: flag(),
  /** When input status 1 was last read: at first, longer ago than any frame lasts. */
  lastPoll: quantity(-SECOND),
  sequencer: group({ index: u8(), values: bytes(5) }),
  graphics: group({ index: u8(), values: bytes(9) }),
  crtc: group({ index: u8(), values: bytes(0x19) }),
  attribute: group({ index: u8(), values: bytes(0x15), expectsData: flag() }),
  dac: group({
    mask: u8(0xff),
    reading: flag(),
    readIndex: u8(),
    writeIndex: u8(),
    /** Red, green or blue. */
    component: unsigned(2),
    colours: bytes(3 * COLOURS),
  }),
});

/** Sees each access before the VGA does. `port` is one of `PORT`, even while the adapter is monochrome. */
export interface PortExtension {
  /** Gives `undefined` to leave the read to the VGA. */
  readPort?(port: number): number | undefined;
  /** Gives whether it has dealt with the write. It may set an index in `state` to more bits than the VGA keeps. */
  writePort?(port: number, value: number): boolean;
}

/** Scales a six-bit level of the DAC to eight bits. */
export function widenLevel(level: number): number {
  return ((level & 0x3f) << 2) | ((level & 0x3f) >> 4);
}

function readIndexed({ index, values }: { index: number; values: Uint8Array }): number {
  return values.at(index) ?? 0;
}

export class VgaRegisters extends Device<typeof STATE> implements PortDevice {
  readonly byteWide = true;

  constructor(
    private readonly clock: Clock,
    private readonly extension: PortExtension,
    private readonly onAddressingChange: () => void,
  ) {
    super(STATE);
  }

  get settings(): VgaSettings {
    const { misc, sequencer, graphics, crtc, attribute } = this.state;
    return {
      misc,
      sequencer: sequencer.values,
      graphics: graphics.values,
      crtc: crtc.values,
      attribute: attribute.values,
    };
  }

  /** The screen is dark while the CPU has the attribute palette. */
  get displayEnabled(): boolean {
    return (this.state.attribute.index & ATTRIBUTE.displayEnabled) !== 0;
  }

  /** Red, green and blue for each pixel value, scaled to eight bits. */
  palette(wideDac: boolean): Uint8Array {
    const { colours, mask } = this.state.dac;
    return colours.map((_, index) => {
      const level = colours[3 * (Math.floor(index / 3) & mask) + (index % 3)];
      return wideDac ? level : widenLevel(level);
    });
  }

  read(offset: number): number {
    const port = this.decode(offset);
    return port === undefined ? 0xff : (this.extension.readPort?.(port) ?? this.readPort(port));
  }

  write(offset: number, value: number): void {
    const port = this.decode(offset);
    if (port === undefined) return;
    if (!this.extension.writePort?.(port, value)) this.writePort(port, value);
    if (port === PORT.sequencerData || port === PORT.graphicsData) this.onAddressingChange();
  }

  private readPort(port: number): number {
    const { state } = this;
    const { attribute, sequencer, graphics, crtc, dac } = state;
    switch (port) {
      case PORT.attributeWrite:
        return attribute.index;
      case PORT.attributeRead:
        return attribute.values.at(attribute.index & ATTRIBUTE.index) ?? 0;
      case PORT.sequencerIndex:
        return sequencer.index;
      case PORT.sequencerData:
        return readIndexed(sequencer);
      case PORT.dacMask:
        return dac.mask;
      case PORT.dacReadIndex:
        return dac.reading ? DAC_STATE_READING : 0;
      case PORT.dacWriteIndex:
        return dac.writeIndex;
      case PORT.dacData:
        return dac.colours[this.nextDacComponent("readIndex")];
      case PORT.featureRead:
        return state.feature;
      case PORT.miscRead:
        return state.misc;
      case PORT.graphicsIndex:
        return graphics.index;
      case PORT.graphicsData:
        return readIndexed(graphics);
      case PORT.crtcIndex:
        return crtc.index;
      case PORT.crtcData:
        return readIndexed(crtc);
      case PORT.status1AndFeature:
        return this.readStatus1();
      default:
        return 0;
    }
  }

  private writePort(port: number, value: number): void {
    const { state } = this;
    const { sequencer, graphics, crtc, dac } = state;
    switch (port) {
      case PORT.attributeWrite:
        this.writeAttribute(value);
        break;
      case PORT.miscWrite:
        state.misc = value;
        break;
      case PORT.sequencerIndex:
        sequencer.index = value & 0x07;
        break;
      case PORT.sequencerData:
        sequencer.values[sequencer.index] = value;
        break;
      case PORT.dacMask:
        dac.mask = value;
        break;
      case PORT.dacReadIndex:
        Object.assign(dac, { readIndex: value, component: 0, reading: true });
        break;
      case PORT.dacWriteIndex:
        Object.assign(dac, { writeIndex: value, component: 0, reading: false });
        break;
      case PORT.dacData:
        dac.colours[this.nextDacComponent("writeIndex")] = value;
        break;
      case PORT.graphicsIndex:
        graphics.index = value & 0x0f;
        break;
      case PORT.graphicsData:
        graphics.values[graphics.index] = value;
        break;
      case PORT.crtcIndex:
        crtc.index = value;
        break;
      case PORT.crtcData:
        this.writeCrtc(value);
        break;
      case PORT.status1AndFeature:
        state.feature = value;
        break;
      default:
        break;
    }
  }

  /** Gives the port's colour address, or `undefined` if it is in the range that is switched off. */
  private decode(offset: number): number | undefined {
    const port = VGA_PORTS.start + offset;
    const range = port & ~0xf;
    if (range !== MONOCHROME_PORTS && range !== COLOUR_PORTS) return port;
    const active = this.state.misc & MISC_COLOUR_PORTS ? COLOUR_PORTS : MONOCHROME_PORTS;
    return range === active ? COLOUR_PORTS + (port & 0xf) : undefined;
  }

  /** Vertical retrace keeps time. Horizontal retrace comes and goes with each read, so that no loop waits for it. */
  private readStatus1(): number {
    this.state.attribute.expectsData = false;
    this.state.inRetrace = !this.state.inRetrace;
    const { lastPoll } = this.state;
    const now = this.clock.now();
    this.state.lastPoll = now;
    if (showsRetrace(this.settings, now, lastPoll)) return STATUS.verticalRetrace | STATUS.blanking;
    return this.state.inRetrace ? STATUS.blanking : 0;
  }

  private writeAttribute(value: number): void {
    const { attribute } = this.state;
    if (attribute.expectsData) attribute.values[attribute.index & ATTRIBUTE.index] = value;
    else attribute.index = value & (ATTRIBUTE.index | ATTRIBUTE.displayEnabled);
    attribute.expectsData = !attribute.expectsData;
  }

  private writeCrtc(value: number): void {
    const { index, values } = this.state.crtc;
    const isProtected = index <= CRTC.overflow && values[CRTC.verticalRetraceEnd] & CRTC_PROTECT;
    const unprotectedBits = index === CRTC.overflow ? OVERFLOW_LINE_COMPARE : 0;
    const writable = isProtected ? unprotectedBits : 0xff;
    values[index] = (values[index] & ~writable) | (value & writable);
  }

  /** Steps through the DAC's colours, and gives the place in them that this access reaches. */
  nextDacComponent(cursor: "readIndex" | "writeIndex"): number {
    const { dac } = this.state;
    const position = 3 * dac[cursor] + dac.component;
    dac.component = (dac.component + 1) % 3;
    if (dac.component === 0) dac[cursor] = (dac[cursor] + 1) % COLOURS;
    return position;
  }
}
