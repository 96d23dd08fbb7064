/**
 * The two 8259A interrupt controllers of a PC, with the chipset's edge/level control registers. 8080 mode and
 * other cascades are not modelled. An edge stays latched after its line falls, so a device may pulse.
 */

import { Device, declareState, flag, oneOf, u8, unsigned } from "../../bus/device.ts";
import type { InterruptLine } from "../../bus/interrupt-line.ts";
import type { PortDevice } from "../../bus/registers.ts";

const ICW1 = { needsIcw4: 0x01, single: 0x02, select: 0x10 } as const;
const ICW4 = { autoEoi: 0x02, specialFullyNested: 0x10 } as const;
const OCW2 = { eoi: 0x20, specific: 0x40, rotate: 0x80 } as const;
const OCW3 = {
  readIsr: 0x01,
  setRead: 0x02,
  poll: 0x04,
  select: 0x08,
  specialMask: 0x20,
  setSpecialMask: 0x40,
} as const;
const POLL_INTERRUPT = 0x80;
const CASCADE_INPUT = 2;
const SPURIOUS_INPUT = 7;
const NONE = -1;

/** IRQs 0, 1, 2, 8 and 13 are always edge-triggered. */
const MASTER_ELCR_BITS = 0xf8;
const SLAVE_ELCR_BITS = 0xde;

const STATE = declareState("8259", 1, {
  inputLevels: u8(),
  irr: u8(),
  isr: u8(),
  imr: u8(),
  elcr: u8(),
  vectorBase: u8(),
  highestPriority: unsigned(3),
  expecting: oneOf("ocw1", "icw2", "icw3", "icw4"),
  icw1: u8(),
  icw4: u8(),
  rotateOnAutoEoi: flag(),
  specialMask: flag(),
  readIsr: flag(),
  poll: flag(),
});

export class Pic extends Device<typeof STATE> implements PortDevice {
  readonly byteWide = true;
  readonly elcr: PortDevice = {
    byteWide: true,
    read: () => this.state.elcr,
    write: (_offset, value) => {
      this.state.elcr = value & this.elcrBits;
      this.update();
    },
  };

  /** `cascades` has a bit for each input that a slave drives. */
  constructor(
    private readonly output: InterruptLine,
    private readonly elcrBits: number,
    private readonly cascades: number,
    private readonly onProgrammed: () => void,
  ) {
    super(STATE);
  }

  setInput(input: number, level: boolean): void {
    const { state } = this;
    const bit = 1 << input;
    if (level) state.irr |= bit & ~state.inputLevels;
    state.inputLevels = level ? state.inputLevels | bit : state.inputLevels & ~bit;
    this.update();
  }

  /** Whether the input is masked with a request already latched, so that more edges change nothing. */
  ignores(input: number): boolean {
    return (this.state.imr & this.state.irr & (1 << input)) !== 0;
  }

  /** An interrupt-acknowledge cycle. Returns the input served, or `NONE`. */
  acknowledge(): number {
    const { state } = this;
    const input = this.pendingInput();
    if (input === NONE) return NONE;
    state.irr &= ~(1 << input);
    if ((state.icw4 & ICW4.autoEoi) === 0) state.isr |= 1 << input;
    else if (state.rotateOnAutoEoi) state.highestPriority = (input + 1) & 7;
    this.update();
    return input;
  }

  vectorOf(input: number): number {
    return this.state.vectorBase | (input === NONE ? SPURIOUS_INPUT : input);
  }

  read(offset: number): number {
    const { state } = this;
    if (state.poll) {
      state.poll = false;
      const input = this.acknowledge();
      return input === NONE ? 0 : POLL_INTERRUPT | input;
    }
    if (offset === 1) return state.imr;
    return state.readIsr ? state.isr : state.irr;
  }

  write(offset: number, value: number): void {
    if (offset === 1) this.writeData(value);
    else if (value & ICW1.select) this.initialize(value);
    else if (value & OCW3.select) this.writeOcw3(value);
    else this.writeOcw2(value);
    this.update();
    this.onProgrammed();
  }

  override reset(): void {
    const { inputLevels } = this.state;
    super.reset();
    this.state.inputLevels = inputLevels;
    this.update();
  }

  private initialize(icw1: number): void {
    const { elcr } = this.state;
    this.reset();
    Object.assign(this.state, { elcr, icw1, expecting: "icw2" });
  }

  private writeData(value: number): void {
    const { state } = this;
    const afterIcw3 = state.icw1 & ICW1.needsIcw4 ? "icw4" : "ocw1";
    switch (state.expecting) {
      case "ocw1":
        state.imr = value;
        break;
      case "icw2":
        state.vectorBase = value & 0xf8;
        state.expecting = state.icw1 & ICW1.single ? afterIcw3 : "icw3";
        break;
      case "icw3":
        state.expecting = afterIcw3;
        break;
      case "icw4":
        state.icw4 = value;
        state.expecting = "ocw1";
        break;
    }
  }

  private writeOcw2(value: number): void {
    const { state } = this;
    if ((value & (OCW2.eoi | OCW2.specific)) === 0) {
      state.rotateOnAutoEoi = (value & OCW2.rotate) !== 0;
      return;
    }
    const input = value & OCW2.specific ? value & 7 : this.firstByPriority(this.blockingInService());
    if (input === NONE) return;
    if (value & OCW2.eoi) state.isr &= ~(1 << input);
    if (value & OCW2.rotate) state.highestPriority = (input + 1) & 7;
  }

  private writeOcw3(value: number): void {
    const { state } = this;
    state.poll = (value & OCW3.poll) !== 0;
    if (value & OCW3.setRead) state.readIsr = (value & OCW3.readIsr) !== 0;
    if (value & OCW3.setSpecialMask) state.specialMask = (value & OCW3.specialMask) !== 0;
  }

  private blockingInService(): number {
    const { isr, imr, specialMask } = this.state;
    return specialMask ? isr & ~imr : isr;
  }

  private pendingInput(): number {
    const { irr, imr, icw4 } = this.state;
    const requests = irr & ~imr;
    if (requests === 0) return NONE;
    const nesting = icw4 & ICW4.specialFullyNested ? this.cascades & requests : 0;
    const inService = this.blockingInService() & ~nesting;
    const first = this.firstByPriority(requests | inService);
    return inService & (1 << first) ? NONE : first;
  }

  private firstByPriority(inputs: number): number {
    for (let rank = 0; rank < 8; rank++) {
      const input = (this.state.highestPriority + rank) & 7;
      if (inputs & (1 << input)) return input;
    }
    return NONE;
  }

  private update(): void {
    const { state } = this;
    const levelTriggered = state.elcr | this.cascades;
    state.irr = (state.irr & ~levelTriggered) | (state.inputLevels & levelTriggered);
    this.output.set(this.pendingInput() !== NONE);
  }
}

export class PicPair {
  readonly master: Pic;
  readonly slave: Pic;

  /** `onProgrammed` is called after each command, since it may have changed what `ignores` says. */
  constructor(output: InterruptLine, onProgrammed: () => void = () => {}) {
    this.master = new Pic(output, MASTER_ELCR_BITS, 1 << CASCADE_INPUT, onProgrammed);
    const cascade: InterruptLine = { set: (level) => this.master.setInput(CASCADE_INPUT, level) };
    this.slave = new Pic(cascade, SLAVE_ELCR_BITS, 0, onProgrammed);
  }

  setIrq(irq: number, level: boolean): void {
    if (irq !== CASCADE_INPUT) this.chipFor(irq).setInput(irq & 7, level);
  }

  ignores(irq: number): boolean {
    return this.chipFor(irq).ignores(irq & 7);
  }

  /** Returns the vector. */
  acknowledge(): number {
    const input = this.master.acknowledge();
    return input === CASCADE_INPUT
      ? this.slave.vectorOf(this.slave.acknowledge())
      : this.master.vectorOf(input);
  }

  private chipFor(irq: number): Pic {
    return irq < 8 ? this.master : this.slave;
  }
}
