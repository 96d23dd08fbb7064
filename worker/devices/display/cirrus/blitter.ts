/** The BitBLT engine. A blit within video memory is over as soon as it starts; one from the CPU waits for data. */

import { bytes, Device, declareState, flag, u16 } from "../../../bus/device.ts";
import type { AccessSize } from "../../../bus/registers.ts";
import { type Blit, decodeBlit, isPatterned, PATTERN_SIDE } from "./blit.ts";
import { drawRow } from "./draw-row.ts";

export const GRAPHICS_REGISTERS = 0x40;
const LONGEST_ROW = 0x2000;

const STATE = declareState("cirrus-blitter", 1, {
  waiting: flag(),
  /** The graphics controller as it was when the waiting blit started: the guest may set up the next. */
  registers: bytes(GRAPHICS_REGISTERS),
  row: u16(),
  buffer: bytes(LONGEST_ROW),
  buffered: u16(),
});

export class Blitter extends Device<typeof STATE> {
  private pending: Blit | undefined;

  /** `onDrawn` hears of ranges that cover every byte drawn. */
  constructor(
    private readonly video: Uint8Array,
    private readonly onDrawn: (start: number, length: number) => void,
  ) {
    super(STATE);
  }

  /** Whether writes to video memory are taken as the source of a blit. */
  get waiting(): boolean {
    return this.pending !== undefined;
  }

  override reset(): void {
    super.reset();
    this.stop();
  }

  override restored(): void {
    this.pending = this.state.waiting ? this.accept(this.state.registers) : undefined;
  }

  start(registers: Uint8Array): void {
    this.stop();
    const blit = this.accept(registers);
    if (!blit) return;
    if (blit.fromSystem) {
      this.pending = blit;
      this.state.registers.set(registers.subarray(0, GRAPHICS_REGISTERS));
      Object.assign(this.state, { waiting: true, row: 0, buffered: 0 });
    } else {
      this.drawWhole(blit, this.video, blit.source);
    }
  }

  stop(): void {
    this.pending = undefined;
    this.state.waiting = false;
  }

  /** Takes source data from the CPU. What is left of the write that ends the blit is padding. */
  receive(value: number, size: AccessSize): void {
    for (let lane = 0; lane < size && this.pending; lane++)
      this.receiveByte(this.pending, value >> (8 * lane));
  }

  /** A blit that is larger than video memory could only draw over itself, and would hold up the machine. */
  private accept(registers: Uint8Array): Blit | undefined {
    const blit = decodeBlit(registers);
    return blit && blit.width * blit.height <= this.video.length ? blit : undefined;
  }

  private receiveByte(blit: Blit, value: number): void {
    const { state } = this;
    const patterned = isPatterned(blit);
    state.buffer[state.buffered++] = value;
    if (state.buffered < blit.sourcePitch * (patterned ? PATTERN_SIDE : 1)) return;
    state.buffered = 0;
    if (patterned) this.drawWhole(blit, state.buffer, blit.source % PATTERN_SIDE);
    else this.draw(blit, state.row++, state.buffer, 0);
    if (patterned || state.row >= blit.height) this.stop();
  }

  private drawWhole(blit: Blit, source: Uint8Array, start: number): void {
    const { sourcePitch, direction } = blit;
    // A pattern is aligned to its size, and the low bits of its address choose the row to begin with.
    const pattern = start - (start % (sourcePitch * PATTERN_SIDE));
    for (let y = 0; y < blit.height; y++) {
      const from = isPatterned(blit)
        ? pattern + ((start + y) % PATTERN_SIDE) * sourcePitch
        : start + y * sourcePitch * direction;
      this.draw(blit, y, source, from);
    }
  }

  private draw(blit: Blit, y: number, source: Uint8Array, from: number): void {
    const { video } = this;
    const to = (blit.destination + y * blit.destinationPitch * blit.direction) & (video.length - 1);
    drawRow(blit, { video, to, source, from: from & (source.length - 1) });
    const length = Math.ceil(blit.width / blit.pixelSize) * blit.pixelSize + (blit.leftClip % blit.pixelSize);
    const lowest = (blit.direction > 0 ? to : to - length + 1) & (video.length - 1);
    const beforeEnd = Math.min(length, video.length - lowest);
    this.onDrawn(lowest, beforeEnd);
    if (beforeEnd < length) this.onDrawn(0, length - beforeEnd);
  }
}
