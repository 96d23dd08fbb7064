/**
 * A 16550A UART, with registers named as in National Semiconductor's PC16550D data sheet. The line is
 * faster than any baud rate and never loses a byte: output leaves at once, and input waits in a backlog
 * until the FIFO has room. The far end is always ready. Breaks, parity and framing are not modelled.
 */

import type { ByteSink } from "../../bus/byte-sink.ts";
import { type Clock, MICROSECOND, SECOND, type Timer } from "../../bus/clock.ts";
import {
  byteQueue,
  byteString,
  Device,
  deadline,
  declareState,
  flag,
  type StateOf,
  u8,
  u16,
} from "../../bus/device.ts";
import type { InterruptLine } from "../../bus/interrupt-line.ts";
import type { PortDevice } from "../../bus/registers.ts";
import { Backlog } from "./backlog.ts";

export const UART_PORT_COUNT = 8;

const REGISTER = { data: 0, ier: 1, iirAndFcr: 2, lcr: 3, mcr: 4, lsr: 5, msr: 6, scratch: 7 } as const;
const IER = { received: 0x01, transmitted: 0x02, lineStatus: 0x04, modemStatus: 0x08, all: 0x0f } as const;
const IIR = {
  modemStatus: 0x00,
  none: 0x01,
  transmitted: 0x02,
  received: 0x04,
  lineStatus: 0x06,
  timeout: 0x0c,
  fifosEnabled: 0xc0,
} as const;
const FCR = { enable: 0x01, clearReceiver: 0x02, clearTransmitter: 0x04, trigger: 0xc0 } as const;
const LCR_DLAB = 0x80;
const MCR = { dtr: 0x01, rts: 0x02, out1: 0x04, out2: 0x08, loop: 0x10, all: 0x1f } as const;
const LSR = { dataReady: 0x01, overrun: 0x02, transmitterEmpty: 0x60 } as const;
const MSR = { cts: 0x10, dsr: 0x20, ri: 0x40, dcd: 0x80 } as const;

const FIFO_SIZE = 16;
const TRIGGER_LEVELS = [1, 4, 8, 14];
const BASE_BAUD = 115_200;
const TIMEOUT_BITS = 4 * 10;

/**
 * The pause between an emptied FIFO and the next burst. Without one, a driver would take a whole paste in
 * one interrupt and overflow its own buffers.
 */
const BURST_GAP = 200 * MICROSECOND;

const STATE = declareState("uart-16550", 1, {
  divisor: u16(12),
  ier: u8(),
  fcr: u8(),
  lcr: u8(),
  mcr: u8(MCR.out2),
  scratch: u8(),
  /** The low half of the MSR. */
  modemChanges: u8(),
  received: byteQueue(FIFO_SIZE),
  /** Whether `received` holds the guest's own output, rather than the host's input. */
  receivedByLoopback: flag(),
  overrun: flag(),
  timedOut: flag(),
  transmitInterrupt: flag(),
  /** The last three are kept in the backlog and the timers. */
  backlog: byteString(),
  nextBurst: deadline(),
  timeout: deadline(),
});

export class Uart extends Device<typeof STATE> implements PortDevice {
  readonly byteWide = true;
  private readonly backlog = new Backlog();
  private readonly burstTimer: Timer;
  private readonly timeoutTimer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly interrupt: InterruptLine,
    private readonly output: ByteSink,
  ) {
    super(STATE);
    this.burstTimer = clock.createTimer(() => this.deliverBurst());
    this.timeoutTimer = clock.createTimer(() => {
      this.state.timedOut = true;
      this.updateInterrupt();
    });
  }

  /** Sends input to the guest. Resolves once the last byte has entered the FIFO. */
  receive(bytes: Uint8Array): Promise<void> {
    const taken = this.backlog.append(bytes);
    if (!this.inGap) this.deliverBurst();
    return taken;
  }

  override reset(): void {
    this.clearReceiver();
    super.reset();
    this.updateInterrupt();
  }

  override savedState(): StateOf<typeof STATE> {
    return {
      ...this.state,
      backlog: this.backlog.contents(),
      nextBurst: this.burstTimer.deadline,
      timeout: this.timeoutTimer.deadline,
    };
  }

  override restored(): void {
    const { backlog, nextBurst, timeout } = this.state;
    this.backlog.replace(backlog);
    this.burstTimer.set(nextBurst);
    this.timeoutTimer.set(timeout);
    this.updateInterrupt();
  }

  read(offset: number): number {
    const { state } = this;
    switch (offset) {
      case REGISTER.lsr:
        return this.readLineStatus();
      case REGISTER.data:
        return state.lcr & LCR_DLAB ? state.divisor & 0xff : this.readData();
      case REGISTER.ier:
        return state.lcr & LCR_DLAB ? state.divisor >> 8 : state.ier;
      case REGISTER.iirAndFcr:
        return this.readInterruptId();
      case REGISTER.lcr:
        return state.lcr;
      case REGISTER.mcr:
        return state.mcr;
      case REGISTER.msr:
        return this.readModemStatus();
      default:
        return state.scratch;
    }
  }

  write(offset: number, value: number): void {
    const { state } = this;
    switch (offset) {
      case REGISTER.data:
        if (state.lcr & LCR_DLAB) state.divisor = (state.divisor & 0xff00) | value;
        else this.transmit(value);
        break;
      case REGISTER.ier:
        if (state.lcr & LCR_DLAB) state.divisor = (state.divisor & 0xff) | (value << 8);
        else this.enableInterrupts(value);
        break;
      case REGISTER.iirAndFcr:
        this.controlFifos(value);
        break;
      case REGISTER.lcr:
        state.lcr = value;
        break;
      case REGISTER.mcr:
        this.controlModem(value);
        break;
      case REGISTER.scratch:
        state.scratch = value;
        break;
    }
  }

  private get inGap(): boolean {
    return this.burstTimer.deadline !== Infinity;
  }

  private get capacity(): number {
    return this.state.fcr & FCR.enable ? FIFO_SIZE : 1;
  }

  private get triggerLevel(): number {
    return TRIGGER_LEVELS[this.state.fcr >> 6];
  }

  private transmit(byte: number): void {
    const { state } = this;
    if (state.mcr & MCR.loop) this.loopBack(byte);
    else this.output.put(byte);
    if (state.ier & IER.transmitted) {
      // The register fills and empties again, which gives the interrupt controller a new edge.
      state.transmitInterrupt = false;
      this.updateInterrupt();
      state.transmitInterrupt = true;
      this.updateInterrupt();
    }
  }

  private loopBack(byte: number): void {
    const { state } = this;
    if (!state.receivedByLoopback) this.clearReceiver();
    state.receivedByLoopback = true;
    if (state.received.length < this.capacity) state.received.push(byte);
    else state.overrun = true;
    this.receiverChanged();
  }

  private deliverBurst(): void {
    const { state } = this;
    if (state.mcr & MCR.loop || (state.receivedByLoopback && state.received.length > 0)) return;
    state.receivedByLoopback = false;
    this.backlog.fill(state.received, this.capacity);
    this.receiverChanged();
  }

  private scheduleBurst(): void {
    if (this.backlog.empty || this.inGap) return;
    this.burstTimer.set(this.clock.now() + BURST_GAP);
  }

  private readData(): number {
    const { state } = this;
    const byte = state.received.shift() ?? 0;
    state.timedOut = false;
    this.receiverChanged();
    return byte;
  }

  /** Drivers clear the FIFO as they start, which must not eat what the user has typed ahead. */
  private clearReceiver(): void {
    const unread = this.state.received.splice(0);
    if (!this.state.receivedByLoopback) this.backlog.putBack(unread);
    this.state.timedOut = false;
    this.receiverChanged();
  }

  private receiverChanged(): void {
    const { received, divisor } = this.state;
    if (received.length > 0 && received.length < this.triggerLevel) {
      this.timeoutTimer.set(this.clock.now() + (TIMEOUT_BITS * SECOND * Math.max(divisor, 1)) / BASE_BAUD);
    } else {
      this.timeoutTimer.cancel();
    }
    if (received.length === 0) this.scheduleBurst();
    this.updateInterrupt();
  }

  private enableInterrupts(value: number): void {
    const { state } = this;
    if ((value ^ state.ier) & IER.transmitted) state.transmitInterrupt = (value & IER.transmitted) !== 0;
    state.ier = value & IER.all;
    this.updateInterrupt();
  }

  private controlFifos(value: number): void {
    const { state } = this;
    const toggled = (value ^ state.fcr) & FCR.enable;
    state.fcr = value & FCR.enable ? value & (FCR.enable | FCR.trigger) : 0;
    if (toggled || value & FCR.clearTransmitter) state.transmitInterrupt = true;
    if (toggled || value & FCR.clearReceiver) this.clearReceiver();
    else this.receiverChanged();
  }

  private controlModem(value: number): void {
    const before = this.modemInputs();
    this.state.mcr = value & MCR.all;
    const after = this.modemInputs();
    // Only the end of a ring counts as a change.
    this.state.modemChanges |= ((before ^ after) & ~(after & MSR.ri)) >> 4;
    this.scheduleBurst();
    this.updateInterrupt();
  }

  private modemInputs(): number {
    const { mcr } = this.state;
    if ((mcr & MCR.loop) === 0) return MSR.cts | MSR.dsr | MSR.dcd;
    const handshake = (mcr & MCR.rts ? MSR.cts : 0) | (mcr & MCR.dtr ? MSR.dsr : 0);
    return handshake | (mcr & MCR.out1 ? MSR.ri : 0) | (mcr & MCR.out2 ? MSR.dcd : 0);
  }

  private readModemStatus(): number {
    const status = this.modemInputs() | this.state.modemChanges;
    if (this.state.modemChanges !== 0) {
      this.state.modemChanges = 0;
      this.updateInterrupt();
    }
    return status;
  }

  private readLineStatus(): number {
    const { state } = this;
    const status = LSR.transmitterEmpty | (state.received.length > 0 ? LSR.dataReady : 0);
    if (!state.overrun) return status;
    state.overrun = false;
    this.updateInterrupt();
    return status | LSR.overrun;
  }

  private readInterruptId(): number {
    const id = this.pendingInterrupt();
    if (id === IIR.transmitted) {
      this.state.transmitInterrupt = false;
      this.updateInterrupt();
    }
    return id | (this.state.fcr & FCR.enable ? IIR.fifosEnabled : 0);
  }

  private pendingInterrupt(): number {
    const { ier, overrun, received, timedOut, transmitInterrupt, modemChanges } = this.state;
    if (ier & IER.lineStatus && overrun) return IIR.lineStatus;
    if (ier & IER.received && received.length >= this.triggerLevel) return IIR.received;
    if (ier & IER.received && timedOut) return IIR.timeout;
    if (ier & IER.transmitted && transmitInterrupt) return IIR.transmitted;
    if (ier & IER.modemStatus && modemChanges !== 0) return IIR.modemStatus;
    return IIR.none;
  }

  private updateInterrupt(): void {
    this.interrupt.set(this.pendingInterrupt() !== IIR.none);
  }
}
