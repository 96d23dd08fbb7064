/** An xAPIC (Intel SDM volume 3, chapter 11), without x2APIC mode or the TSC-deadline timer. */

import type { Clock } from "../../bus/clock.ts";
import { Device, declareState, flag, list, u8, u32, unsigned } from "../../bus/device.ts";
import { PAGE_MASK } from "../../bus/layout.ts";
import type { LocalApicLink, ProcessorCore } from "../../bus/processor.ts";
import { type AccessSize, extractLanes, type MmioDevice } from "../../bus/registers.ts";
import { type ApicAgent, type ApicBus, COMMAND, DELIVERY_MODE, MESSAGE_WINDOW } from "./apic-bus.ts";
import { ApicTimer } from "./apic-timer.ts";

export type ProcessorPins = Pick<
  ProcessorCore,
  "setInterruptRequest" | "raiseNmi" | "raiseSmi" | "raiseInit" | "raiseStartup"
>;

export interface LocalApicWiring {
  readonly clock: Clock;
  readonly bus: ApicBus;
  readonly processor: ProcessorPins;
  /** Fetches a vector from the 8259. */
  acknowledgeExternal(): number;
  /** `address` has changed. */
  moved(): void;
}

const REGISTER = {
  id: 0x20,
  version: 0x30,
  tpr: 0x80,
  ppr: 0xa0,
  eoi: 0xb0,
  ldr: 0xd0,
  dfr: 0xe0,
  svr: 0xf0,
  isr: 0x100,
  tmr: 0x180,
  irr: 0x200,
  esr: 0x280,
  icrLow: 0x300,
  icrHigh: 0x310,
  lvt: 0x320,
  initialCount: 0x380,
  currentCount: 0x390,
  divideConfiguration: 0x3e0,
} as const;
const REGISTER_SPACING = 0x10;

const LVT = { timer: 0, thermal: 1, performance: 2, lint0: 3, lint1: 4, error: 5 } as const;
const LVT_WRITABLE = [0x300ff, 0x107ff, 0x107ff, 0x1a7ff, 0x1a7ff, 0x100ff];
const LVT_MASKED = 0x1_0000;
const LVT_PERIODIC = 0x2_0000;
const VERSION = ((LVT_WRITABLE.length - 1) << 16) | 0x14;

const BASE = { bootProcessor: 0x100, enable: 0x800 } as const;
const SVR_ENABLE = 0x100;
const ICR = { logical: 0x800, shorthand: 0xc_0000, writable: 0xc_cfff } as const;
const SHORTHAND = { none: 0, self: 0x4_0000, all: 0x8_0000, others: 0xc_0000 } as const;
const ESR = { sendIllegalVector: 0x20, receiveIllegalVector: 0x40 } as const;
const FLAT_MODEL = 0xf;
const BROADCAST = 0xff;
const FIRST_LEGAL_VECTOR = 16;
const PRIORITY_CLASS = 0xf0;

const STATE = declareState("local-apic", 1, {
  base: unsigned(52, MESSAGE_WINDOW + BASE.enable),
  id: u8(),
  tpr: u8(),
  logicalId: u8(),
  destinationModel: unsigned(4, FLAT_MODEL),
  svr: unsigned(9, 0xff),
  isr: list(8, u32()),
  tmr: list(8, u32()),
  irr: list(8, u32()),
  esr: u8(),
  /** Errors since the last write to ESR. */
  newErrors: u8(),
  icrLow: u32(),
  icrDestination: u8(),
  lvt: list(LVT_WRITABLE.length, u32(LVT_MASKED)),
  lint0: flag(),
  /** An ExtINT message has come from the I/O APIC. */
  externalMessage: flag(),
});

export class LocalApic extends Device<typeof STATE> implements LocalApicLink, MmioDevice, ApicAgent {
  readonly timer: ApicTimer;

  /** `id` is the initial APIC ID, and 0 is the boot processor's. */
  constructor(
    readonly id: number,
    private readonly wiring: LocalApicWiring,
  ) {
    super(STATE);
    this.timer = new ApicTimer(wiring.clock, () => this.signalLocal(LVT.timer));
    wiring.bus.agents.push(this);
  }

  get address(): number | undefined {
    return this.enabled ? this.state.base - (this.state.base & PAGE_MASK) : undefined;
  }

  get baseRegister(): number {
    return this.state.base + (this.id === 0 ? BASE.bootProcessor : 0);
  }

  set baseRegister(value: number) {
    const address = value - (value & PAGE_MASK);
    if ((value & BASE.enable) === 0) this.initialize();
    this.state.base = address + (value & BASE.enable);
    this.wiring.moved();
    this.update();
  }

  get taskPriority(): number {
    return this.state.tpr;
  }

  set taskPriority(value: number) {
    this.state.tpr = value & 0xff;
    this.update();
  }

  get processorPriority(): number {
    return Math.max(this.state.tpr, highestVector(this.state.isr) & PRIORITY_CLASS);
  }

  acknowledge(): number {
    const { state } = this;
    if (this.externalPending()) {
      state.externalMessage = false;
      const external = this.wiring.acknowledgeExternal();
      this.update();
      return external;
    }
    const vector = this.deliverableVector();
    if (vector === 0) return state.svr & COMMAND.vector;
    setVector(state.irr, vector, false);
    setVector(state.isr, vector, true);
    this.update();
    return vector;
  }

  /** The 8259's output. */
  setLint0(level: boolean): void {
    if (level === this.state.lint0) return;
    this.state.lint0 = level;
    const external = (this.state.lvt[LVT.lint0] & COMMAND.mode) === DELIVERY_MODE.external;
    if (level && !external) this.signalLocal(LVT.lint0);
    this.update();
  }

  /** The board's NMI. */
  pulseLint1(): void {
    if (this.enabled) this.signalLocal(LVT.lint1);
    else this.wiring.processor.raiseNmi();
  }

  isAddressed(destination: number, logical: boolean): boolean {
    const { id, logicalId, destinationModel } = this.state;
    if (destination === BROADCAST) return true;
    if (!logical) return destination === id;
    if (destinationModel === FLAT_MODEL) return (destination & logicalId) !== 0;
    return destination >> 4 === logicalId >> 4 && (destination & logicalId & 0xf) !== 0;
  }

  accept(command: number): void {
    if (!this.enabled) return;
    const { processor } = this.wiring;
    switch (command & COMMAND.mode) {
      case DELIVERY_MODE.fixed:
      case DELIVERY_MODE.lowestPriority:
        this.request(command & COMMAND.vector, (command & COMMAND.levelTriggered) !== 0);
        break;
      case DELIVERY_MODE.smi:
        processor.raiseSmi();
        break;
      case DELIVERY_MODE.nmi:
        processor.raiseNmi();
        break;
      case DELIVERY_MODE.init:
        this.initialize();
        processor.raiseInit();
        break;
      case DELIVERY_MODE.startup:
        processor.raiseStartup(command & COMMAND.vector);
        break;
      case DELIVERY_MODE.external:
        this.state.externalMessage = true;
        break;
    }
    this.update();
  }

  read(offset: number, size: AccessSize): number {
    const lane = offset % REGISTER_SPACING;
    return lane < 4 ? extractLanes(this.readRegister(offset - lane), lane, size) : 0;
  }

  write(offset: number, value: number, size: AccessSize): void {
    if (size !== 4 || offset % REGISTER_SPACING !== 0) return;
    this.writeRegister(offset, value);
    this.update();
  }

  override reset(): void {
    this.initialize();
    this.state.id = this.id;
    this.baseRegister = MESSAGE_WINDOW + BASE.enable;
  }

  override restored(): void {
    this.wiring.moved();
    this.update();
  }

  private get enabled(): boolean {
    return (this.state.base & BASE.enable) !== 0;
  }

  /** The state after INIT (section 11.4.7.3). */
  private initialize(): void {
    const { base, id, lint0 } = this.state;
    super.reset();
    Object.assign(this.state, { base, id, lint0 });
    this.timer.reset();
  }

  private readRegister(register: number): number {
    const { state } = this;
    switch (register) {
      case REGISTER.id:
        return state.id << 24;
      case REGISTER.version:
        return VERSION;
      case REGISTER.tpr:
        return state.tpr;
      case REGISTER.ppr:
        return this.processorPriority;
      case REGISTER.ldr:
        return state.logicalId << 24;
      case REGISTER.dfr:
        return (state.destinationModel << 28) | 0x0fff_ffff;
      case REGISTER.svr:
        return state.svr;
      case REGISTER.esr:
        return state.esr;
      case REGISTER.icrLow:
        return state.icrLow;
      case REGISTER.icrHigh:
        return state.icrDestination << 24;
      case REGISTER.initialCount:
        return this.timer.state.initialCount;
      case REGISTER.currentCount:
        return this.timer.currentCount();
      case REGISTER.divideConfiguration:
        return this.timer.state.divideConfiguration;
      default:
        return this.readArray(register);
    }
  }

  private readArray(register: number): number {
    for (const name of ["isr", "tmr", "irr", "lvt"] as const) {
      const index = (register - REGISTER[name]) / REGISTER_SPACING;
      if (index >= 0 && index < this.state[name].length) return this.state[name][index];
    }
    return 0;
  }

  private writeRegister(register: number, value: number): void {
    const { state } = this;
    switch (register) {
      case REGISTER.eoi:
        this.endOfInterrupt();
        break;
      case REGISTER.initialCount:
        this.timer.start(value);
        break;
      case REGISTER.id:
        state.id = value >>> 24;
        break;
      case REGISTER.tpr:
        state.tpr = value & 0xff;
        break;
      case REGISTER.ldr:
        state.logicalId = value >>> 24;
        break;
      case REGISTER.dfr:
        state.destinationModel = value >>> 28;
        break;
      case REGISTER.svr:
        state.svr = value & (SVR_ENABLE | COMMAND.vector);
        state.lvt.forEach((entry, index) => this.writeLvt(index, entry));
        break;
      case REGISTER.esr:
        state.esr = state.newErrors;
        state.newErrors = 0;
        break;
      case REGISTER.icrLow:
        state.icrLow = value & ICR.writable;
        this.sendIpi(state.icrLow);
        break;
      case REGISTER.icrHigh:
        state.icrDestination = value >>> 24;
        break;
      case REGISTER.divideConfiguration:
        this.timer.setDivideConfiguration(value);
        break;
      default:
        this.writeLvt((register - REGISTER.lvt) / REGISTER_SPACING, value);
    }
  }

  private writeLvt(index: number, value: number): void {
    if (index < 0 || index >= LVT_WRITABLE.length) return;
    const entry = (value & LVT_WRITABLE[index]) | (this.state.svr & SVR_ENABLE ? 0 : LVT_MASKED);
    // The timer goes first, so that an expiry that is already due is signalled under the old entry.
    if (index === LVT.timer) this.timer.setMode((entry & LVT_PERIODIC) !== 0, (entry & LVT_MASKED) !== 0);
    this.state.lvt[index] = entry;
  }

  private sendIpi(icr: number): void {
    const { bus } = this.wiring;
    const mode = icr & COMMAND.mode;
    const deassert = (icr & (COMMAND.levelTriggered | COMMAND.assert)) === COMMAND.levelTriggered;
    if (mode === DELIVERY_MODE.init && deassert) return;
    if (mode <= DELIVERY_MODE.lowestPriority && (icr & COMMAND.vector) < FIRST_LEGAL_VECTOR) {
      this.reportError(ESR.sendIllegalVector);
    }
    const command = icr & (COMMAND.mode | COMMAND.vector);
    const shorthand = icr & ICR.shorthand;
    if (shorthand === SHORTHAND.none) {
      bus.deliver(this.state.icrDestination, (icr & ICR.logical) !== 0, command);
      return;
    }
    for (const agent of bus.agents) {
      if (shorthand !== (agent === this ? SHORTHAND.others : SHORTHAND.self)) agent.accept(command);
    }
  }

  private signalLocal(index: number): void {
    const entry = this.state.lvt[index];
    if ((entry & LVT_MASKED) === 0) this.accept(entry & (COMMAND.mode | COMMAND.vector));
  }

  private request(vector: number, levelTriggered: boolean): void {
    if ((this.state.svr & SVR_ENABLE) === 0) return;
    if (vector < FIRST_LEGAL_VECTOR) {
      this.reportError(ESR.receiveIllegalVector);
      return;
    }
    setVector(this.state.irr, vector, true);
    setVector(this.state.tmr, vector, levelTriggered);
  }

  private reportError(error: number): void {
    // Only a new error interrupts, which also ends the loop that an illegal error vector would start.
    if (this.state.newErrors & error) return;
    this.state.newErrors |= error;
    this.signalLocal(LVT.error);
  }

  private endOfInterrupt(): void {
    const { isr, tmr } = this.state;
    const vector = highestVector(isr);
    if (vector === 0) return;
    setVector(isr, vector, false);
    if (tmr[vector >> 5] & (1 << (vector & 31))) this.wiring.bus.endOfInterrupt(vector);
  }

  private externalPending(): boolean {
    const { lint0, lvt, externalMessage } = this.state;
    if (!lint0) return false;
    const virtualWire = (lvt[LVT.lint0] & (LVT_MASKED | COMMAND.mode)) === DELIVERY_MODE.external;
    return virtualWire || externalMessage || !this.enabled;
  }

  private deliverableVector(): number {
    const vector = highestVector(this.state.irr);
    return vector !== 0 && (vector & PRIORITY_CLASS) > this.processorPriority ? vector : 0;
  }

  private update(): void {
    this.wiring.processor.setInterruptRequest(this.externalPending() || this.deliverableVector() !== 0);
  }
}

/** 0 if none is set. */
function highestVector(words: readonly number[]): number {
  for (let index = words.length - 1; index >= 0; index--) {
    if (words[index] !== 0) return 32 * index + 31 - Math.clz32(words[index]);
  }
  return 0;
}

function setVector(words: number[], vector: number, set: boolean): void {
  const bit = 1 << (vector & 31);
  const word = words[vector >> 5];
  words[vector >> 5] = (set ? word | bit : word & ~bit) >>> 0;
}
