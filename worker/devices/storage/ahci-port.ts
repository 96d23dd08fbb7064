/** One port of an AHCI controller (AHCI 1.3.1, sections 3.3 and 5), without port multipliers or hot plug. */

import { Device, declareState, flag, u16, u32 } from "../../bus/device.ts";
import type { PciFunction } from "../../bus/pci/function.ts";
import { AhciCommand } from "./ahci-command.ts";
import {
  type AtaCommand,
  type AtaDrive,
  type AtaResult,
  failed,
  IDLE,
  type Protocol,
  STATUS,
  tagOf,
} from "./ata.ts";
import { parseHostFis, pioSetupFis, registerFis, setDeviceBitsFis } from "./fis.ts";

export const COMMAND_SLOTS = 32;

const REGISTER = {
  CLB: 0x00,
  CLBU: 0x04,
  FB: 0x08,
  FBU: 0x0c,
  IS: 0x10,
  IE: 0x14,
  CMD: 0x18,
  TFD: 0x20,
  SIG: 0x24,
  SSTS: 0x28,
  SCTL: 0x2c,
  SERR: 0x30,
  SACT: 0x34,
  CI: 0x38,
} as const;
const CMD = {
  ST: 0x0001,
  SUD: 0x0002,
  POD: 0x0004,
  CLO: 0x0008,
  FRE: 0x0010,
  FR: 0x4000,
  CR: 0x8000,
  writable: 0x0300_0011,
} as const;
const CURRENT_SLOT_SHIFT = 8;
const IS = {
  DHRS: 0x01,
  PSS: 0x02,
  SDBS: 0x08,
  IFS: 1 << 27,
  HBFS: 1 << 29,
  TFES: 1 << 30,
  all: 0xfdc0_00ff,
} as const;
const SCTL = { DET: 0x00f, comreset: 0x001, writable: 0xfff } as const;
/** A drive is there, at 1.5 Gb/s, and active. */
const LINK_UP = 0x113;
const NO_DRIVE_STATUS = 0x7f;
/** Where each kind of frame goes in the received-FIS area. */
const RECEIVED = { pioSetup: 0x20, register: 0x40, setDeviceBits: 0x58 } as const;
const LIST_ALIGNMENT = 0x400;
const RECEIVED_ALIGNMENT = 0x100;

const STATE = declareState("ahci-port", 1, {
  listLow: u32(),
  listHigh: u32(),
  receivedLow: u32(),
  receivedHigh: u32(),
  interruptStatus: u32(),
  interruptEnable: u32(),
  command: u32(),
  currentSlot: u16(),
  taskFile: u16(NO_DRIVE_STATUS),
  signature: u32(0xffff_ffff),
  control: u16(),
  active: u32(),
  issued: u32(),
  /** After an error no command starts until the driver has stopped the port. */
  halted: flag(),
  inSoftReset: flag(),
  /** The drive's first frame waits until the port can receive it. */
  signatureUnsent: flag(),
});

interface Request {
  readonly slot: number;
  readonly entry: AhciCommand;
  readonly command: AtaCommand;
  readonly protocol: Protocol;
}

function without(mask: number, bit: number): number {
  return (mask & ~(1 << bit)) >>> 0;
}

export class AhciPort extends Device<typeof STATE> {
  /** Only requests that wait for the disk are here, so it is empty once the disk is. */
  private readonly inFlight = new Set<Request>();

  constructor(
    private readonly pci: PciFunction,
    readonly drive: AtaDrive | undefined,
    private readonly interruptChanged: () => void,
  ) {
    super(STATE);
  }

  get interruptPending(): boolean {
    return (this.state.interruptStatus & this.state.interruptEnable) !== 0;
  }

  override reset(): void {
    super.reset();
    this.drive?.reset();
    this.resetLink();
  }

  /** Section 10.4.3: a reset of the controller keeps the addresses. */
  resetByController(): void {
    const { listLow, listHigh, receivedLow, receivedHigh } = this.state;
    super.reset();
    Object.assign(this.state, { listLow, listHigh, receivedLow, receivedHigh });
    this.resetLink();
  }

  read(register: number): number {
    const { state } = this;
    switch (register) {
      case REGISTER.CLB:
        return state.listLow;
      case REGISTER.CLBU:
        return state.listHigh;
      case REGISTER.FB:
        return state.receivedLow;
      case REGISTER.FBU:
        return state.receivedHigh;
      case REGISTER.IS:
        return state.interruptStatus;
      case REGISTER.IE:
        return state.interruptEnable;
      case REGISTER.CMD:
        return this.readCommand();
      case REGISTER.TFD:
        return state.taskFile;
      case REGISTER.SIG:
        return state.signature;
      case REGISTER.SSTS:
        return this.drive && (state.control & SCTL.DET) === 0 ? LINK_UP : 0;
      case REGISTER.SCTL:
        return state.control;
      case REGISTER.SACT:
        return state.active;
      case REGISTER.CI:
        return state.issued;
      default:
        return 0;
    }
  }

  /** Only the bits in `lanes` are written, and `bits` is zero elsewhere. */
  write(register: number, bits: number, lanes: number): void {
    const { state } = this;
    const value = ((this.read(register) & ~lanes) | bits) >>> 0;
    switch (register) {
      case REGISTER.CLB:
        state.listLow = value - (value % LIST_ALIGNMENT);
        break;
      case REGISTER.CLBU:
        state.listHigh = value;
        break;
      case REGISTER.FB:
        state.receivedLow = value - (value % RECEIVED_ALIGNMENT);
        break;
      case REGISTER.FBU:
        state.receivedHigh = value;
        break;
      case REGISTER.IS:
        state.interruptStatus = (state.interruptStatus & ~bits) >>> 0;
        return this.interruptChanged();
      case REGISTER.IE:
        state.interruptEnable = (value & IS.all) >>> 0;
        return this.interruptChanged();
      case REGISTER.CMD:
        return this.writeCommand(value);
      case REGISTER.SCTL:
        return this.writeControl(value);
      case REGISTER.SACT:
        if (this.started) state.active = (state.active | bits) >>> 0;
        break;
      case REGISTER.CI:
        if (this.started) state.issued = (state.issued | bits) >>> 0;
        return this.startCommands();
    }
  }

  /** Starts issued commands until one has to wait. */
  startCommands(): void {
    const { state, drive } = this;
    if (!drive || !this.pci.busMaster) return;
    while (state.issued !== 0 && !state.halted && this.hasRoom) {
      const slot = this.nextSlot();
      const entry = AhciCommand.fetch(this.pci.slot.dma, state.listHigh * 2 ** 32 + state.listLow, slot);
      const fis = entry && parseHostFis(entry.fis);
      if (!entry || !fis) return this.halt(entry ? IS.IFS : IS.HBFS);
      const protocol = fis.type === "command" ? drive.protocolOf(fis.command) : "pio";
      if (protocol !== "queued" && this.inFlight.size > 0) return;
      state.currentSlot = slot;
      if (fis.type === "command") this.start(drive, { slot, entry, command: fis.command, protocol });
      else this.control(slot, fis.softReset);
    }
  }

  private get started(): boolean {
    return (this.state.command & CMD.ST) !== 0;
  }

  /** Only queued commands overlap. An abandoned write must not land on top of a later one. */
  private get hasRoom(): boolean {
    const [oldest] = this.inFlight;
    return (
      !oldest ||
      (oldest.protocol === "queued" && !oldest.entry.abandoned && this.inFlight.size < COMMAND_SLOTS)
    );
  }

  /** Slots take turns, so that none starves. */
  private nextSlot(): number {
    let slot = this.state.currentSlot;
    do slot = (slot + 1) % COMMAND_SLOTS;
    while ((this.state.issued & (1 << slot)) === 0);
    return slot;
  }

  private readCommand(): number {
    const { command, currentSlot } = this.state;
    const running =
      (this.started ? CMD.CR | (currentSlot << CURRENT_SLOT_SHIFT) : 0) | (command & CMD.FRE ? CMD.FR : 0);
    return command | running | CMD.SUD | CMD.POD;
  }

  private writeCommand(value: number): void {
    const { state } = this;
    state.command = value & CMD.writable;
    if (value & CMD.CLO) state.taskFile &= ~(STATUS.busy | STATUS.dataRequest);
    if (!this.started) this.dropCommands();
    this.sendSignature();
  }

  private writeControl(value: number): void {
    const wasResetting = (this.state.control & SCTL.DET) === SCTL.comreset;
    this.state.control = value & SCTL.writable;
    if (wasResetting && (value & SCTL.DET) === 0) this.resetLink();
  }

  private dropCommands(): void {
    for (const { entry } of this.inFlight) entry.abandoned = true;
    // The search for the next command then begins at slot 0.
    Object.assign(this.state, { issued: 0, active: 0, halted: false, currentSlot: COMMAND_SLOTS - 1 });
    this.state.taskFile &= ~STATUS.busy;
  }

  private resetLink(): void {
    this.dropCommands();
    this.restartDrive();
  }

  private restartDrive(): void {
    if (!this.drive) return;
    const { signature } = this.drive;
    this.setTaskFile(signature);
    Object.assign(this.state, {
      signature: signature.lba * 0x100 + signature.count,
      inSoftReset: false,
      signatureUnsent: true,
    });
    this.sendSignature();
  }

  private sendSignature(): void {
    if (this.drive && this.state.signatureUnsent) {
      this.state.signatureUnsent = !this.receive(RECEIVED.register, registerFis(this.drive.signature));
    }
  }

  private control(slot: number, softReset: boolean): void {
    const { state } = this;
    state.issued = without(state.issued, slot);
    if (softReset) Object.assign(state, { inSoftReset: true, taskFile: STATUS.busy });
    else if (state.inSoftReset) this.restartDrive();
  }

  private start(drive: AtaDrive, request: Request): void {
    const { state } = this;
    // The drive accepts a queued command at once, and finishes it when it likes.
    if (request.protocol === "queued") state.issued = without(state.issued, request.slot);
    state.taskFile = request.protocol === "queued" ? IDLE : IDLE | STATUS.busy;
    const outcome = drive.execute(request.command, request.entry);
    if (!(outcome instanceof Promise)) return this.finish(request, outcome);
    this.inFlight.add(request);
    void outcome.then((result) => {
      this.inFlight.delete(request);
      if (!request.entry.abandoned) this.finish(request, result);
      this.startCommands();
    });
  }

  private finish(request: Request, result: AtaResult): void {
    request.entry.reportTransferred();
    this.setTaskFile(result);
    const causes =
      request.protocol === "queued" ? this.finishQueued(request, result) : this.finishAlone(request, result);
    if (failed(result)) this.halt(causes | IS.TFES);
    else this.raise(causes);
  }

  /** These two return the causes of the interrupt. A command that failed stays outstanding (section 6.2.2). */
  private finishQueued({ command }: Request, result: AtaResult): number {
    const finished = failed(result) ? 0 : 1 << tagOf(command);
    this.state.active = (this.state.active & ~finished) >>> 0;
    this.receive(RECEIVED.setDeviceBits, setDeviceBitsFis(result, finished));
    return IS.SDBS;
  }

  private finishAlone({ slot, entry, command, protocol }: Request, result: AtaResult): number {
    const registers = { ...command, ...result };
    this.receive(RECEIVED.register, registerFis(registers));
    if (failed(result)) return IS.DHRS;
    this.state.issued = without(this.state.issued, slot);
    if (protocol !== "pio" || entry.transferred === 0) return IS.DHRS;
    this.receive(RECEIVED.pioSetup, pioSetupFis(registers, entry.transferred));
    return IS.DHRS | IS.PSS;
  }

  private setTaskFile({ status, error }: AtaResult): void {
    this.state.taskFile = (error << 8) | status;
  }

  /** Returns whether the port was receiving. */
  private receive(offset: number, fis: Uint8Array): boolean {
    const { command, receivedLow, receivedHigh } = this.state;
    if (!(command & CMD.FRE) || !this.pci.busMaster) return false;
    this.pci.slot.dma.write(receivedHigh * 2 ** 32 + receivedLow + offset, fis);
    return true;
  }

  private halt(causes: number): void {
    this.state.halted = true;
    for (const { entry } of this.inFlight) entry.abandoned = true;
    this.raise(causes);
  }

  private raise(causes: number): void {
    this.state.interruptStatus = (this.state.interruptStatus | causes) >>> 0;
    this.interruptChanged();
  }
}
