/** A parallel ATA cable with its two drives' registers (ATA/ATAPI-7 volume 2). */

import { Device, declareState, flag, group, list, u8 } from "../../bus/device.ts";
import type { InterruptLine } from "../../bus/interrupt-line.ts";
import type { PciFunction } from "../../bus/pci/function.ts";
import {
  type AccessSize,
  type PortDevice,
  readLittleEndian,
  writeLittleEndian,
} from "../../bus/registers.ts";
import { type AtaDrive, STATUS } from "./ata.ts";
import { IdeBusMaster } from "./ide-bus-master.ts";
import { commandOf, showResult, TASK_FILE, WIDE_REGISTERS } from "./ide-task-file.ts";
import { IdeTransfer } from "./ide-transfer.ts";

export const UNITS_PER_CHANNEL = 2;

/** From the port after the data port. */
const REGISTER = { error: 0, device: 5, status: 6 } as const;
const DEVICE = { unitShift: 4, alwaysSet: 0xa0 } as const;
const CONTROL = { noInterrupt: 0x02, reset: 0x04, highBytes: 0x80 } as const;
const COMMAND = { deviceReset: 0x08, diagnose: 0x90 } as const;
const NO_DRIVE = { status: 0, error: 0, count: 1, lba: 0xff_ff_01 } as const;

const STATE = declareState("ide-channel", 1, {
  units: list(UNITS_PER_CHANNEL, group(TASK_FILE)),
  device: u8(DEVICE.alwaysSet),
  control: u8(),
  interrupting: flag(),
});

export class IdeChannel extends Device<typeof STATE> {
  readonly busMaster: IdeBusMaster;
  readonly transfer: IdeTransfer;

  readonly dataPort: PortDevice = {
    read: (_offset, size) => this.readData(size),
    write: (_offset, value, size) => this.writeData(value, size),
    readString: (target, size) => this.moveString("in", target, size),
    writeString: (source, size) => this.moveString("out", source, size),
  };

  readonly commandBlock: PortDevice = {
    byteWide: true,
    read: (offset) => this.readRegister(offset),
    write: (offset, value) => this.writeRegister(offset, value),
  };

  /** Reads as the status, without ending the interrupt. */
  readonly controlPort: PortDevice = {
    byteWide: true,
    read: () => this.state.units[this.selected].status,
    write: (_offset, value) => this.writeControl(value),
  };

  constructor(
    pci: PciFunction,
    private readonly drives: readonly (AtaDrive | undefined)[],
    private readonly line: InterruptLine,
  ) {
    super(STATE);
    this.busMaster = new IdeBusMaster(pci, () => this.transfer.continueDma());
    this.transfer = new IdeTransfer({
      drives,
      busMaster: this.busMaster,
      show: (unit, registers) => showResult(this.state.units[unit], registers),
      interrupt: () => this.interrupt(),
    });
  }

  override reset(): void {
    super.reset();
    for (const part of [this.busMaster, this.transfer, ...this.drives]) part?.reset();
    this.showSignatures();
    this.restored();
  }

  override restored(): void {
    this.line.set(this.state.interrupting);
  }

  private get selected(): number {
    return (this.state.device >> DEVICE.unitShift) & 1;
  }

  private readData(size: AccessSize): number {
    const { transfer } = this;
    if (transfer.available("in") === 0) return 0;
    const value = readLittleEndian(transfer.state.buffer, transfer.state.position, size);
    // The cable has 16 bits, whatever the host takes of them.
    transfer.advance(Math.max(2, size));
    return value;
  }

  private writeData(value: number, size: AccessSize): void {
    const { transfer } = this;
    if (transfer.available("out") === 0) return;
    writeLittleEndian(transfer.state.buffer, transfer.state.position, value, size);
    transfer.advance(Math.max(2, size));
  }

  private moveString(direction: "in" | "out", memory: Uint8Array, size: AccessSize): number {
    const { transfer } = this;
    const length = Math.min(memory.length, transfer.available(direction)) & -size;
    if (length === 0 || size === 1) return 0;
    const { buffer, position } = transfer.state;
    if (direction === "in") memory.set(buffer.subarray(position, position + length));
    else buffer.set(memory.subarray(0, length), position);
    transfer.advance(length);
    return length;
  }

  private readRegister(offset: number): number {
    const { units, device, control } = this.state;
    if (!this.drives[0] && !this.drives[1]) return 0;
    const file = units[this.selected];
    if (offset === REGISTER.error) return file.error;
    if (offset === REGISTER.device) return device;
    if (offset !== REGISTER.status)
      return (file[WIDE_REGISTERS[offset]] >> (control & CONTROL.highBytes ? 8 : 0)) & 0xff;
    this.setInterrupt(false);
    return file.status;
  }

  /** Both drives latch what is written, and only the selected one obeys a command. */
  private writeRegister(offset: number, value: number): void {
    const { state } = this;
    state.control &= ~CONTROL.highBytes;
    if (offset === REGISTER.status) return this.writeCommand(value);
    if (offset === REGISTER.device) {
      state.device = value | DEVICE.alwaysSet;
    } else if (!this.busy) {
      const name = WIDE_REGISTERS[offset];
      for (const file of state.units) file[name] = ((file[name] & 0xff) << 8) | value;
    }
  }

  private get busy(): boolean {
    return this.state.units.some(({ status }) => status & STATUS.busy);
  }

  private writeCommand(code: number): void {
    const { state, selected } = this;
    const drive = this.drives[selected];
    if (!drive) return;
    const resets = code === COMMAND.deviceReset && drive.signature.status === 0;
    if (this.busy && !resets) return;
    this.setInterrupt(false);
    this.transfer.abandon();
    for (const file of state.units) file.status &= ~(STATUS.dataRequest | STATUS.busy);
    if (resets) {
      showResult(state.units[selected], drive.signature);
    } else if (code === COMMAND.diagnose) {
      this.showSignatures();
      this.interrupt();
    } else {
      this.transfer.start(selected, drive, commandOf(state.units[selected], code, state.device));
    }
  }

  private writeControl(value: number): void {
    const { state } = this;
    const wasResetting = state.control & CONTROL.reset;
    state.control = value;
    if (value & CONTROL.reset) {
      this.transfer.abandon();
      this.setInterrupt(false);
      for (const [unit, file] of state.units.entries()) file.status = this.drives[unit] ? STATUS.busy : 0;
    } else if (wasResetting) {
      this.showSignatures();
    }
  }

  private showSignatures(): void {
    this.state.device = DEVICE.alwaysSet;
    for (const [unit, file] of this.state.units.entries())
      showResult(file, this.drives[unit]?.signature ?? NO_DRIVE);
  }

  private interrupt(): void {
    if (this.state.control & CONTROL.noInterrupt) return;
    this.busMaster.noteInterrupt();
    this.setInterrupt(true);
  }

  private setInterrupt(level: boolean): void {
    this.state.interrupting = level;
    this.line.set(level);
  }
}
