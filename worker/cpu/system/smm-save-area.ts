/** The registers as SMRAM holds them during an SMI (AMD64 manual, volume 2, table 10-1). */

import type { Core } from "../core.ts";
import { CS, DS, ES, FS, GS, LDTR, REGISTER_COUNT, REGISTER_SIZE, SS, TR } from "../state.ts";
import { type Segment, TYPE_SHIFT } from "./descriptors.ts";

/** From SMBASE. */
export const SAVE_AREA = { offset: 0xfe00, size: 0x200 } as const;

/** From the start of the area. The general registers go down from RAX. */
export const SAVED = {
  gdtr: 0x60,
  idtr: 0x80,
  autoHaltRestart: 0xc9,
  efer: 0xd0,
  revision: 0xfc,
  smbase: 0x100,
  cr4: 0x148,
  cr3: 0x150,
  cr0: 0x158,
  dr7: 0x160,
  dr6: 0x168,
  flags: 0x170,
  rip: 0x178,
  rax: 0x1f8,
} as const;

export const SAVED_SEGMENTS = [
  [ES, 0x00],
  [CS, 0x10],
  [SS, 0x20],
  [DS, 0x30],
  [FS, 0x40],
  [GS, 0x50],
  [LDTR, 0x70],
  [TR, 0x90],
] as const;

const SEGMENT_FIELD = { selector: 0, attributes: 2, limit: 4, base: 8 } as const;
/** A descriptor's attributes, without the bits of its limit. */
const SAVED_ATTRIBUTES = 0xf0ff;
/** The AMD64 layout, with SMBASE relocation and without I/O instruction restart. */
const REVISION = 0x0002_0064;

/** A copy of the area. */
export class SaveArea {
  readonly bytes = new Uint8Array(SAVE_AREA.size);
  private readonly view = new DataView(this.bytes.buffer);

  get wasHalted(): boolean {
    return (this.bytes[SAVED.autoHaltRestart] & 1) !== 0;
  }

  narrow(offset: number): number {
    return this.view.getUint32(offset, true);
  }

  wide(offset: number): bigint {
    return this.view.getBigUint64(offset, true);
  }

  register(index: number): bigint {
    return this.wide(SAVED.rax - index * REGISTER_SIZE);
  }

  segment(offset: number): Segment {
    const { view } = this;
    return {
      selector: view.getUint16(offset + SEGMENT_FIELD.selector, true),
      base: this.wide(offset + SEGMENT_FIELD.base),
      limit: this.narrow(offset + SEGMENT_FIELD.limit),
      attributes: (view.getUint16(offset + SEGMENT_FIELD.attributes, true) & SAVED_ATTRIBUTES) << TYPE_SHIFT,
    };
  }

  capture(core: Core): void {
    const { state, system } = core;
    const { view } = this;
    this.bytes.fill(0);
    for (const [index, offset] of SAVED_SEGMENTS) {
      this.putSegment(offset, state.segments[index]);
    }
    this.putSegment(SAVED.gdtr, { selector: 0, base: state.gdtBase, limit: state.gdtLimit, attributes: 0 });
    this.putSegment(SAVED.idtr, { selector: 0, base: state.idtBase, limit: state.idtLimit, attributes: 0 });
    for (const name of ["efer", "cr0", "cr4", "dr6", "dr7"] as const) {
      view.setUint32(SAVED[name], state[name], true);
    }
    view.setBigUint64(SAVED.cr3, state.cr3, true);
    view.setBigUint64(SAVED.rip, state.rip, true);
    view.setUint32(SAVED.flags, core.flags, true);
    for (let index = 0; index < REGISTER_COUNT; index++) {
      view.setBigUint64(SAVED.rax - index * REGISTER_SIZE, state.registers[index], true);
    }
    view.setUint8(SAVED.autoHaltRestart, Number(system.internal.activity === "halted"));
    view.setUint32(SAVED.revision, REVISION, true);
    view.setUint32(SAVED.smbase, system.internal.smbase, true);
  }

  private putSegment(offset: number, { selector, base, limit, attributes }: Segment): void {
    const { view } = this;
    view.setUint16(offset + SEGMENT_FIELD.selector, selector, true);
    view.setUint16(offset + SEGMENT_FIELD.attributes, (attributes >> TYPE_SHIFT) & SAVED_ATTRIBUTES, true);
    view.setUint32(offset + SEGMENT_FIELD.limit, limit, true);
    view.setBigUint64(offset + SEGMENT_FIELD.base, base, true);
  }
}
