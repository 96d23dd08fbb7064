/**
 * What the power management of every south bridge has: ACPI's PM1 block, timer and general-purpose events
 * (ACPI 6.5, section 4.8), and the APM ports.
 */

import type * as z from "zod";
import { type Clock, SECOND, type Timer } from "../../bus/clock.ts";
import { bytes, Device, flag, quantity, type StateDeclaration, u8, u16 } from "../../bus/device.ts";
import type { InterruptLine } from "../../bus/interrupt-line.ts";
import { type AccessSize, extractLanes, mergeLanes, type PortDevice } from "../../bus/registers.ts";
import type { AcpiEvents, WakeCause } from "./sleep-control.ts";

export const APM_PORTS = { start: 0xb2, size: 2 } as const;

const PM_TIMER_FREQUENCY = 3_579_545;
const REGISTER = { pm1Status: 0x00, pm1Enable: 0x02, pm1Control: 0x04, timer: 0x08 } as const;
const EVENT = { timer: 0x001, globalLock: 0x020, powerButton: 0x100, rtc: 0x400, wake: 0x8000 } as const;
const SCI_EVENTS = EVENT.timer | EVENT.globalLock | EVENT.powerButton | EVENT.rtc;
const CONTROL = { sciEnable: 0x1, sleepTypeShift: 10, sleepEnable: 0x2000, stored: 0x1c03 } as const;
const TIMER_MODULUS = 2 ** 24;
/** The timer's status bit is set each time that its top bit changes. */
const TIMER_EVENT_TICKS = TIMER_MODULUS / 2;

export interface SouthBridgeWiring {
  readonly clock: Clock;
  /** A new input to an ISA IRQ or a pin of the I/O APIC. */
  readonly connect: (irq: number) => InterruptLine;
  /** The guest has set SLP_EN. */
  readonly enterSleep: (sleepType: number) => void;
}

export interface AcpiWiring extends Omit<SouthBridgeWiring, "connect"> {
  readonly sci: InterruptLine;
  /** The APM commands that set and clear SCI_EN. They raise no SMI. */
  readonly commands: { readonly enable: number; readonly disable: number };
}

interface AcpiState {
  pm1Status: number;
  pm1Enable: number;
  pm1Control: number;
  /** The tick of the next timer event. */
  nextTimerEvent: number;
  gpe0Status: Uint8Array;
  gpe0Enable: Uint8Array;
  /** Whether the board had SMM at the last reset. If not, the guest has no handler, whatever it has enabled. */
  hasSmm: boolean;
  apmControl: number;
  apmStatus: number;
}

export function acpiFields(gpeBytes: number): { [Field in keyof AcpiState]: z.ZodType<AcpiState[Field]> } {
  return {
    pm1Status: u16(),
    pm1Enable: u16(),
    pm1Control: u16(),
    nextTimerEvent: quantity(),
    gpe0Status: bytes(gpeBytes),
    gpe0Enable: bytes(gpeBytes),
    hasSmm: flag(),
    apmControl: u8(),
    apmStatus: u8(),
  };
}

export function isWithin(offset: number, start: number, size: number): boolean {
  return offset >= start && offset < start + size;
}

/** As a port device, it is the PM1 block and the timer. */
export abstract class AcpiPower<State extends AcpiState>
  extends Device<StateDeclaration<State>>
  implements PortDevice, AcpiEvents
{
  /** Ports 0xB2 and 0xB3. */
  readonly apm: PortDevice = {
    byteWide: true,
    read: (offset) => (offset === 0 ? this.state.apmControl : this.state.apmStatus),
    write: (offset, value) => {
      if (offset === 0) this.apmCommand(value);
      else this.state.apmStatus = value;
    },
  };
  /** The RTC's interrupt, which reaches here even while the HPET has IRQ 8. */
  readonly rtcInterrupt: InterruptLine = {
    set: (level) => {
      if (level) this.raiseEvent(EVENT.rtc);
    },
  };
  /** The status bytes, then the enable bytes. */
  readonly generalEvents: PortDevice = {
    byteWide: true,
    read: (offset) => this.readGeneralEvents(offset),
    write: (offset, value) => {
      this.writeGeneralEvents(offset, value);
      this.update();
    },
  };
  /** Absent on a board without SMM. */
  protected raiseSmi: (() => void) | undefined;
  private readonly timer: Timer;

  constructor(
    declaration: StateDeclaration<State>,
    private readonly wiring: AcpiWiring,
  ) {
    super(declaration);
    this.timer = wiring.clock.createTimer(() => this.update());
  }

  get wakesOnAlarm(): boolean {
    return (this.state.pm1Enable & EVENT.rtc) !== 0;
  }

  pressPowerButton(): void {
    this.raiseEvent(EVENT.powerButton);
  }

  raiseGeneralEvent(index: number): void {
    this.state.gpe0Status[index >> 3] |= 1 << (index & 7);
    this.update();
  }

  wake(cause: WakeCause, resetBoard: () => void): void {
    const { gpe0Status } = this.state;
    resetBoard();
    this.state.gpe0Status = gpe0Status;
    this.raiseEvent(EVENT.wake | (cause === "alarm" ? EVENT.rtc : EVENT.powerButton));
  }

  read(offset: number, size: AccessSize): number {
    return extractLanes(this.readRegister(offset & ~3), offset, size);
  }

  write(offset: number, value: number, size: AccessSize): void {
    this.catchUp();
    for (let index = 0; index < size; index++) this.writeByte(offset + index, (value >>> (8 * index)) & 0xff);
    this.update();
  }

  override reset(): void {
    super.reset();
    this.state.hasSmm = this.raiseSmi !== undefined;
    this.state.nextTimerEvent = this.timerEventAfter(this.ticks());
    this.update();
  }

  override restored(): void {
    if (this.state.hasSmm && !this.raiseSmi) throw new Error("its machine had SMM, which is turned off here");
    this.update();
  }

  protected abstract get apmRaisesSmi(): boolean;

  protected readRegister(register: number): number {
    const { state } = this;
    switch (register) {
      case REGISTER.timer:
        return this.ticks() % TIMER_MODULUS;
      case REGISTER.pm1Status:
        this.catchUp();
        return state.pm1Status | (state.pm1Enable << 16);
      case REGISTER.pm1Control:
        return state.pm1Control;
      default:
        return 0;
    }
  }

  protected writeByte(offset: number, byte: number): void {
    const { state } = this;
    if (isWithin(offset, REGISTER.pm1Status, 2)) {
      state.pm1Status &= ~mergeLanes(0, offset, byte, 1);
    } else if (isWithin(offset, REGISTER.pm1Enable, 2)) {
      state.pm1Enable = mergeLanes(state.pm1Enable, offset & 1, byte, 1);
    } else if (isWithin(offset, REGISTER.pm1Control, 2)) {
      this.writeControl(mergeLanes(state.pm1Control, offset, byte, 1));
    }
  }

  protected readGeneralEvents(offset: number): number {
    const { gpe0Status, gpe0Enable } = this.state;
    return offset < gpe0Status.length ? gpe0Status[offset] : gpe0Enable[offset - gpe0Status.length];
  }

  protected writeGeneralEvents(offset: number, byte: number): void {
    const { gpe0Status, gpe0Enable } = this.state;
    if (offset < gpe0Status.length) gpe0Status[offset] &= ~byte;
    else gpe0Enable[offset - gpe0Status.length] = byte;
  }

  private raiseEvent(event: number): void {
    this.state.pm1Status |= event;
    this.update();
  }

  private writeControl(value: number): void {
    this.state.pm1Control = value & CONTROL.stored;
    const sleepType = (value >> CONTROL.sleepTypeShift) & 7;
    if (value & CONTROL.sleepEnable) this.wiring.enterSleep(sleepType);
  }

  private apmCommand(command: number): void {
    const { state } = this;
    const { commands } = this.wiring;
    state.apmControl = command;
    if (command === commands.enable) state.pm1Control |= CONTROL.sciEnable;
    else if (command === commands.disable) state.pm1Control &= ~CONTROL.sciEnable;
    else if (state.hasSmm && this.apmRaisesSmi) this.raiseSmi?.();
  }

  private ticks(): number {
    return Math.floor((this.wiring.clock.now() * PM_TIMER_FREQUENCY) / SECOND);
  }

  private timerEventAfter(ticks: number): number {
    return ticks - (ticks % TIMER_EVENT_TICKS) + TIMER_EVENT_TICKS;
  }

  private catchUp(): void {
    const ticks = this.ticks();
    if (ticks < this.state.nextTimerEvent) return;
    this.state.pm1Status |= EVENT.timer;
    this.state.nextTimerEvent = this.timerEventAfter(ticks);
  }

  private update(): void {
    this.catchUp();
    const { pm1Status, pm1Enable, gpe0Status, gpe0Enable, nextTimerEvent } = this.state;
    const generalEvent = gpe0Status.some((status, index) => (status & gpe0Enable[index]) !== 0);
    this.wiring.sci.set((pm1Status & pm1Enable & SCI_EVENTS) !== 0 || generalEvent);
    const awaitingTimer = pm1Enable & ~pm1Status & EVENT.timer;
    if (awaitingTimer) this.timer.set(Math.floor((nextTimerEvent * SECOND) / PM_TIMER_FREQUENCY) + 1);
    else this.timer.cancel();
  }
}
