/**
 * Intel's 82078 floppy disk controller, in PC/AT mode. Heads move and motors start at once. Images have no
 * deleted sectors, so the commands for those are invalid, as are SCAN, SAVE, RESTORE and DRIVE SPECIFICATION.
 */

import { byteQueue, Device, declareState, flag, list, u8, unsigned } from "../../bus/device.ts";
import type { InterruptLine } from "../../bus/interrupt-line.ts";
import type { PortDevice } from "../../bus/registers.ts";
import { type Command, decodeCommand, OPTION } from "./commands.ts";
import type { FloppyDrive } from "./drive.ts";
import { type ExecutionWiring, FloppyExecution, HEAD_SHIFT, type Request, ST0 } from "./execution.ts";

/** The port between the two ranges belongs to IDE. */
export const FLOPPY_RESOURCES = {
  registers: { start: 0x3f2, size: 4 },
  digitalInput: { start: 0x3f7, size: 1 },
  irq: 6,
  dmaChannel: 2,
} as const;

const REGISTER = { digitalOutput: 0, tape: 1, status: 2, fifo: 3 } as const;
const OUTPUT = { running: 0x04, dmaGate: 0x08 } as const;
const STATUS = { busy: 0x10, nonDma: 0x20, toHost: 0x40, ready: 0x80 } as const;
const ST3 = { alwaysSet: 0x28, trackZero: 0x10, writeProtected: 0x40 } as const;
const UNIT_MASK = 0x03;
const RATE_MASK = 0x03;
const SOFTWARE_RESET = 0x80;
const DISK_CHANGED = 0x80;
const SPECIFY_NON_DMA = 0x01;
const FIFO_DISABLED = 0x20;
const LOCKED = { inResult: 0x10, inDump: 0x80 } as const;
const ENHANCED_CONTROLLER = 0x90;
const PART_ID = 0x41;
const UNITS = 4;
const LONGEST_COMMAND = 9;
const LONGEST_RESULT = 10;

const STATE = declareState("floppy-controller", 1, {
  digitalOutput: u8(OUTPUT.running | OUTPUT.dmaGate),
  tape: u8(),
  rate: unsigned(2),
  command: byteQueue(LONGEST_COMMAND),
  result: byteQueue(LONGEST_RESULT),
  /** The ST0 of each event that SENSE INTERRUPT has yet to report. */
  events: byteQueue(UNITS),
  interrupting: flag(),
  specified: list(2, u8()),
  configuration: u8(FIFO_DISABLED),
  precompensationTrack: u8(),
  perpendicular: u8(),
  locked: flag(),
});

export interface FloppyWiring extends Pick<ExecutionWiring, "drives" | "dma" | "warn"> {
  readonly interrupt: InterruptLine;
}

export class FloppyController extends Device<typeof STATE> implements PortDevice {
  readonly byteWide = true;
  /** Writing it sets the data rate. */
  readonly digitalInput: PortDevice = {
    byteWide: true,
    read: () => (this.drives[this.state.digitalOutput & UNIT_MASK]?.state.changed ? DISK_CHANGED : 0),
    write: (_offset, value) => void (this.state.rate = value & RATE_MASK),
  };
  private readonly drives: readonly (FloppyDrive | undefined)[];
  private readonly execution: FloppyExecution;

  constructor(private readonly wiring: FloppyWiring) {
    super(STATE);
    this.drives = wiring.drives;
    this.execution = new FloppyExecution({
      ...wiring,
      byteReady: () => this.setInterrupt(true),
      finished: (result) => {
        this.state.result = result;
        this.setInterrupt(true);
      },
    });
  }

  override reset(): void {
    super.reset();
    for (const part of [this.execution, ...this.drives]) part?.reset();
    this.restored();
  }

  override restored(): void {
    this.wiring.interrupt.set(this.state.interrupting);
  }

  read(offset: number): number {
    if (offset === REGISTER.digitalOutput) return this.state.digitalOutput;
    if (offset === REGISTER.tape) return this.state.tape;
    return offset === REGISTER.status ? this.mainStatus() : this.readFifo();
  }

  write(offset: number, value: number): void {
    if (offset === REGISTER.digitalOutput) this.writeDigitalOutput(value);
    else if (offset === REGISTER.tape) this.state.tape = value & UNIT_MASK;
    else if (offset === REGISTER.status) this.writeRateSelect(value);
    else this.writeFifo(value);
  }

  private get running(): boolean {
    return (this.state.digitalOutput & OUTPUT.running) !== 0;
  }

  private mainStatus(): number {
    const { state, execution } = this;
    if (!this.running) return 0;
    if (state.result.length > 0) return STATUS.ready | STATUS.toHost | STATUS.busy;
    if (execution.state.phase === "idle") return STATUS.ready | (state.command.length > 0 ? STATUS.busy : 0);
    if (execution.state.usesDma) return STATUS.busy;
    const { awaitedByte } = execution;
    return (
      STATUS.busy |
      STATUS.nonDma |
      (awaitedByte ? STATUS.ready : 0) |
      (awaitedByte === "in" ? STATUS.toHost : 0)
    );
  }

  private writeDigitalOutput(value: number): void {
    const wasRunning = this.running;
    this.state.digitalOutput = value;
    if (!this.running) this.enterReset();
    else if (!wasRunning) this.leaveReset();
  }

  private writeRateSelect(value: number): void {
    this.state.rate = value & RATE_MASK;
    if (!(value & SOFTWARE_RESET) || !this.running) return;
    this.enterReset();
    this.leaveReset();
  }

  private enterReset(): void {
    const { state } = this;
    this.execution.reset();
    Object.assign(state, { command: [], result: [], events: [] });
    if (!state.locked) Object.assign(state, { configuration: FIFO_DISABLED, precompensationTrack: 0 });
    this.setInterrupt(false);
  }

  /** The controller polls the four drives, and finds that each has become ready. */
  private leaveReset(): void {
    this.state.events = Array.from({ length: UNITS }, (_, unit) => ST0.readyChanged | unit);
    this.setInterrupt(true);
  }

  private readFifo(): number {
    const { state, execution } = this;
    if (state.result.length === 0 && execution.awaitedByte !== "in") return 0;
    this.setInterrupt(false);
    return state.result.shift() ?? execution.readByte();
  }

  private writeFifo(value: number): void {
    const { state, execution } = this;
    if (execution.awaitedByte === "out") {
      this.setInterrupt(false);
      return execution.writeByte(value);
    }
    if (!this.running || state.result.length > 0 || execution.state.phase !== "idle") return;
    state.command.push(value);
    const command = decodeCommand(state.command[0]);
    if (state.command.length > command.parameters) this.perform(command, state.command.splice(0));
  }

  private perform({ name }: Command, [first, ...parameters]: number[]): void {
    const [target, second] = parameters;
    const [, cylinder, , sector, , lastSector] = parameters;
    const sectors = { cylinder, sector, lastSector, multiTrack: (first & OPTION.multiTrack) !== 0 };
    switch (name) {
      case "read":
      case "write":
      case "verify":
        return this.execute(target, { kind: name, ...sectors });
      case "readTrack":
        return this.execute(target, { kind: "read", ...sectors, sector: 1 });
      case "format": {
        const [, , sectorsLeft, , filler] = parameters;
        return this.execute(target, { kind: "format", sectorsLeft, filler });
      }
      case "readId":
        return this.execute(target, { kind: "identify" });
      case "recalibrate":
        return this.seek(target & UNIT_MASK, 0);
      case "seek":
        return this.seek(target, second);
      case "relativeSeek":
        return this.seek(target, this.cylinderOf(target) + (first & OPTION.inwards ? second : -second));
      default:
        this.state.result = this.answer(name, first, parameters);
    }
  }

  /** The commands that are over at once, and raise no interrupt. */
  private answer(name: Command["name"], first: number, parameters: number[]): number[] {
    const { state } = this;
    switch (name) {
      case "senseInterrupt":
        return this.senseInterrupt();
      case "senseDrive":
        return [this.senseDrive(parameters[0])];
      case "specify":
        state.specified = parameters;
        return [];
      case "configure":
        [, state.configuration, state.precompensationTrack] = parameters;
        return [];
      case "perpendicular":
        state.perpendicular = parameters[0] & ~LOCKED.inDump;
        return [];
      case "lock":
        state.locked = (first & OPTION.lock) !== 0;
        return [state.locked ? LOCKED.inResult : 0];
      case "dumpRegisters":
        return this.dumpRegisters();
      case "version":
        return [ENHANCED_CONTROLLER];
      case "partId":
        return [PART_ID];
      case "powerDown":
        return parameters;
      case "option":
        return [];
      default:
        return [ST0.invalid];
    }
  }

  /** `target` is a command's second byte, which names the drive and the head. */
  private execute(target: number, request: Omit<Request, "unit" | "head" | "usesDma" | "rate">): void {
    const { specified, digitalOutput, rate } = this.state;
    const usesDma = !(specified[1] & SPECIFY_NON_DMA) && (digitalOutput & OUTPUT.dmaGate) !== 0;
    this.setInterrupt(false);
    this.execution.start({
      ...request,
      unit: target & UNIT_MASK,
      head: (target >> HEAD_SHIFT) & 1,
      usesDma,
      rate,
    });
  }

  private cylinderOf(target: number): number {
    return this.drives[target & UNIT_MASK]?.state.cylinder ?? 0;
  }

  private seek(target: number, cylinder: number): void {
    const unit = target & UNIT_MASK;
    const drive = this.drives[unit];
    drive?.seek(Math.max(0, cylinder) & 0xff);
    const failure = drive && cylinder >= 0 ? 0 : ST0.abnormal | ST0.equipmentCheck;
    const otherSeeks = this.state.events.filter(
      (event) => event & ST0.seekEnd && (event & UNIT_MASK) !== unit,
    );
    this.state.events = [ST0.seekEnd | failure | unit, ...otherSeeks].slice(0, UNITS);
    this.setInterrupt(false);
    this.setInterrupt(true);
  }

  private senseInterrupt(): number[] {
    const event = this.state.events.shift();
    this.setInterrupt(false);
    return event === undefined ? [ST0.invalid] : [event, this.cylinderOf(event)];
  }

  private senseDrive(target: number): number {
    const drive = this.drives[target & UNIT_MASK];
    const protection = drive?.disk?.writable === false ? ST3.writeProtected : 0;
    const position = drive?.state.cylinder === 0 ? ST3.trackZero : 0;
    return ST3.alwaysSet | protection | position | (target & (UNIT_MASK | (1 << HEAD_SHIFT)));
  }

  private dumpRegisters(): number[] {
    const { specified, locked, perpendicular, configuration, precompensationTrack } = this.state;
    return [
      ...Array.from({ length: UNITS }, (_, unit) => this.cylinderOf(unit)),
      ...specified,
      this.execution.state.lastSector,
      (locked ? LOCKED.inDump : 0) | perpendicular,
      configuration,
      precompensationTrack,
    ];
  }

  private setInterrupt(level: boolean): void {
    this.state.interrupting = level;
    this.wiring.interrupt.set(level);
  }
}
