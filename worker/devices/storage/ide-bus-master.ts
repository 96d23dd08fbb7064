/** One channel's DMA engine (Programming Interface for Bus Master IDE Controller, revision 1.0). */

import { Device, declareState, flag, u8, u32, unsigned } from "../../bus/device.ts";
import type { PciFunction } from "../../bus/pci/function.ts";
import { extractLanes, mergeLanes } from "../../bus/registers.ts";

export const BUS_MASTER_PORTS = 8;

const REGISTER = { command: 0, status: 2, table: 4 } as const;
const COMMAND = { start: 0x01, toMemory: 0x08 } as const;
const STATUS = { active: 0x01, error: 0x02, interrupt: 0x04, drivesCapable: 0x60 } as const;
/** A physical region descriptor. A length of zero stands for the largest. */
const REGION = { size: 8, lengthMask: 0xfffe, largest: 0x1_0000, last: 1 << 31 } as const;

const STATE = declareState("ide-bus-master", 1, {
  command: u8(),
  status: u8(),
  table: u32(),
  nextDescriptor: u32(),
  /** What is left of the current region. */
  address: u32(),
  length: unsigned(17),
  isLastRegion: flag(),
});

export class IdeBusMaster extends Device<typeof STATE> {
  constructor(
    private readonly pci: PciFunction,
    private readonly started: () => void,
  ) {
    super(STATE);
  }

  read(offset: number): number {
    const { command, status, table } = this.state;
    if (offset >= REGISTER.table) return extractLanes(table, offset, 1);
    if (offset === REGISTER.command) return command;
    return offset === REGISTER.status ? status : 0;
  }

  write(offset: number, value: number): void {
    const { state } = this;
    if (offset >= REGISTER.table) {
      state.table = (mergeLanes(state.table, offset, value, 1) & ~3) >>> 0;
    } else if (offset === REGISTER.command) {
      this.writeCommand(value);
    } else if (offset === REGISTER.status) {
      const kept = STATUS.active | (~value & (STATUS.error | STATUS.interrupt));
      state.status = (state.status & kept) | (value & STATUS.drivesCapable);
    }
  }

  /** The engine sees every interrupt on its cable, DMA or not. */
  noteInterrupt(): void {
    this.state.status |= STATUS.interrupt;
  }

  /** Reads or writes memory for as long as the engine runs and has regions, and returns how many bytes. */
  move(direction: "read" | "write", data: Uint8Array): number {
    const { state, pci } = this;
    let done = 0;
    while (done < data.length && state.status & STATUS.active && pci.busMaster) {
      if (state.length === 0) this.fetchRegion();
      const part = data.subarray(done, done + state.length);
      if (!pci.slot.dma[direction](state.address, part)) state.status |= STATUS.error;
      done += part.length;
      state.address = (state.address + part.length) >>> 0;
      state.length -= part.length;
      if (state.length === 0 && state.isLastRegion) state.status &= ~STATUS.active;
    }
    return done;
  }

  private writeCommand(value: number): void {
    const { state } = this;
    const wasStarted = state.command & COMMAND.start;
    state.command = value & (COMMAND.start | COMMAND.toMemory);
    if (!(value & COMMAND.start)) {
      state.status &= ~STATUS.active;
    } else if (!wasStarted) {
      Object.assign(state, { status: state.status | STATUS.active, nextDescriptor: state.table, length: 0 });
      this.started();
    }
  }

  private fetchRegion(): void {
    const { state } = this;
    const { dma } = this.pci.slot;
    const control = dma.readValue(state.nextDescriptor + 4, 4);
    state.address = (dma.readValue(state.nextDescriptor, 4) & ~1) >>> 0;
    state.length = control & REGION.lengthMask || REGION.largest;
    state.isLastRegion = (control & REGION.last) !== 0;
    state.nextDescriptor = (state.nextDescriptor + REGION.size) >>> 0;
  }
}
