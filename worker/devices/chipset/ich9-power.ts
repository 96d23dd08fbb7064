/**
 * The ICH9's power management registers (data sheet, section 13.8): ACPI's PM1 block, timer and GPE0, and
 * the APM ports. Only those raise an SMI, and the TCO watchdog reads as zeros.
 */

import { type Clock, SECOND, type Timer } from "../../bus/clock.ts";
import { bytes, Device, declareState, flag, quantity, u8, u16, u32 } from "../../bus/device.ts";
import type { InterruptLine } from "../../bus/interrupt-line.ts";
import {
  type AccessSize,
  extractLanes,
  mergeLanes,
  type PortDevice,
  readLittleEndian,
} from "../../bus/registers.ts";
import type { AcpiEvents, WakeCause } from "./sleep-control.ts";

export const PM_BLOCK_SIZE = 128;
export const PM_TIMER_FREQUENCY = 3_579_545;

const REGISTER = {
  pm1Status: 0x00,
  pm1Enable: 0x02,
  pm1Control: 0x04,
  timer: 0x08,
  gpe0Status: 0x20,
  gpe0Enable: 0x28,
  smiEnable: 0x30,
} as const;
const GPE0_BYTES = 8;
export const GPE0_BLOCK = { offset: REGISTER.gpe0Status, size: 2 * GPE0_BYTES } as const;
const EVENT = { timer: 0x001, globalLock: 0x020, powerButton: 0x100, rtc: 0x400, wake: 0x8000 } as const;
const SCI_EVENTS = EVENT.timer | EVENT.globalLock | EVENT.powerButton | EVENT.rtc;
const CONTROL = { sciEnable: 0x1, sleepTypeShift: 10, sleepEnable: 0x2000, stored: 0x1c03 } as const;
/** Found set after a reset, `apmControl` tells firmware that there is no SMM for it to set up. */
const SMI_ENABLE = { global: 0x01, apmControl: 0x20 } as const;
export const APM_COMMAND = { acpiEnable: 2, acpiDisable: 3 } as const;
const TIMER_MODULUS = 2 ** 24;
/** The timer's status bit is set each time that its top bit changes. */
const TIMER_EVENT_TICKS = TIMER_MODULUS / 2;

export interface SmiWiring {
  raise(): void;
  /** Whether SMI_EN's global enable is frozen. */
  isLocked(): boolean;
}

const STATE = declareState("ich9-power", 1, {
  pm1Status: u16(),
  pm1Enable: u16(),
  pm1Control: u16(),
  /** The tick of the next timer event. */
  nextTimerEvent: quantity(),
  gpe0Status: bytes(GPE0_BYTES),
  gpe0Enable: bytes(GPE0_BYTES),
  smiEnable: u32(SMI_ENABLE.apmControl),
  /** Whether the board had SMM at the last reset. If not, the guest has no handler, whatever SMI_EN says. */
  hasSmm: flag(),
  apmControl: u8(),
  apmStatus: u8(),
});

export class Ich9Power extends Device<typeof STATE> implements PortDevice, AcpiEvents {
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
  smi: SmiWiring | undefined;
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly sci: InterruptLine,
    private readonly enterSleep: (sleepType: number) => void,
  ) {
    super(STATE);
    this.timer = clock.createTimer(() => this.update());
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
    if (this.smi) Object.assign(this.state, { hasSmm: true, smiEnable: 0 });
    this.state.nextTimerEvent = this.timerEventAfter(this.ticks());
    this.update();
  }

  override restored(): void {
    if (this.state.hasSmm && !this.smi) throw new Error("its machine had SMM, which is turned off here");
    this.update();
  }

  private raiseEvent(event: number): void {
    this.state.pm1Status |= event;
    this.update();
  }

  private readRegister(register: number): number {
    const { state } = this;
    switch (register) {
      case REGISTER.timer:
        return this.ticks() % TIMER_MODULUS;
      case REGISTER.pm1Status:
        this.catchUp();
        return state.pm1Status | (state.pm1Enable << 16);
      case REGISTER.pm1Control:
        return state.pm1Control;
      case REGISTER.gpe0Status:
      case REGISTER.gpe0Status + 4:
        return readLittleEndian(state.gpe0Status, register - REGISTER.gpe0Status, 4);
      case REGISTER.gpe0Enable:
      case REGISTER.gpe0Enable + 4:
        return readLittleEndian(state.gpe0Enable, register - REGISTER.gpe0Enable, 4);
      case REGISTER.smiEnable:
        return state.smiEnable;
      default:
        return 0;
    }
  }

  private writeByte(offset: number, byte: number): void {
    const { state } = this;
    const within = (start: number, size: number): boolean => offset >= start && offset < start + size;
    if (within(REGISTER.pm1Status, 2)) state.pm1Status &= ~mergeLanes(0, offset, byte, 1);
    else if (within(REGISTER.pm1Enable, 2))
      state.pm1Enable = mergeLanes(state.pm1Enable, offset & 1, byte, 1);
    else if (within(REGISTER.pm1Control, 2)) this.writeControl(mergeLanes(state.pm1Control, offset, byte, 1));
    else if (within(REGISTER.gpe0Status, GPE0_BYTES)) state.gpe0Status[offset - REGISTER.gpe0Status] &= ~byte;
    else if (within(REGISTER.gpe0Enable, GPE0_BYTES)) state.gpe0Enable[offset - REGISTER.gpe0Enable] = byte;
    else if (within(REGISTER.smiEnable, 4)) this.writeSmiEnable(mergeLanes(state.smiEnable, offset, byte, 1));
  }

  private writeSmiEnable(value: number): void {
    const frozen = this.smi?.isLocked() ? SMI_ENABLE.global : 0;
    this.state.smiEnable = ((value & ~frozen) | (this.state.smiEnable & frozen)) >>> 0;
  }

  private writeControl(value: number): void {
    this.state.pm1Control = value & CONTROL.stored;
    const sleepType = (value >> CONTROL.sleepTypeShift) & 7;
    if (value & CONTROL.sleepEnable) this.enterSleep(sleepType);
  }

  private apmCommand(command: number): void {
    const { state } = this;
    state.apmControl = command;
    if (command === APM_COMMAND.acpiEnable) state.pm1Control |= CONTROL.sciEnable;
    else if (command === APM_COMMAND.acpiDisable) state.pm1Control &= ~CONTROL.sciEnable;
    else if (state.hasSmm && state.smiEnable & SMI_ENABLE.apmControl) this.smi?.raise();
  }

  private ticks(): number {
    return Math.floor((this.clock.now() * PM_TIMER_FREQUENCY) / SECOND);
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
    this.sci.set((pm1Status & pm1Enable & SCI_EVENTS) !== 0 || generalEvent);
    const awaitingTimer = pm1Enable & ~pm1Status & EVENT.timer;
    if (awaitingTimer) this.timer.set(Math.floor((nextTimerEvent * SECOND) / PM_TIMER_FREQUENCY) + 1);
    else this.timer.cancel();
  }
}
