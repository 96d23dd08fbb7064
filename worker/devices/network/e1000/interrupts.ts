/** The 8254x's interrupt causes, mask and throttle (sections 13.4.17 to 13.4.21 of its manual). */

import type { Clock, Timer } from "../../../bus/clock.ts";
import { Device, declareState, flag, quantity, u16, u32 } from "../../../bus/device.ts";
import type { InterruptLine } from "../../../bus/interrupt-line.ts";

export const CAUSE = {
  transmitted: 1 << 0,
  transmitQueueEmpty: 1 << 1,
  linkChanged: 1 << 2,
  receiveRingLow: 1 << 4,
  received: 1 << 7,
  phyAccessDone: 1 << 9,
} as const;

const REGISTER = { ICR: 0xc0, ITR: 0xc4, ICS: 0xc8, IMS: 0xd0, IMC: 0xd8 } as const;
const ALL_CAUSES = 0x1_ffff;
const THROTTLE_UNIT_NANOSECONDS = 256;

const STATE = declareState("e1000-interrupts", 1, {
  causes: u32(),
  mask: u32(),
  throttle: u16(),
  asserted: flag(),
  quietUntil: quantity(),
});

export class Interrupts extends Device<typeof STATE> {
  private readonly timer: Timer;

  constructor(
    private readonly line: InterruptLine,
    private readonly clock: Clock,
  ) {
    super(STATE);
    this.timer = clock.createTimer(() => this.update());
  }

  override reset(): void {
    super.reset();
    this.restored();
  }

  override restored(): void {
    this.timer.cancel();
    this.update();
  }

  raise(causes: number): void {
    this.state.causes |= causes & ALL_CAUSES;
    this.update();
  }

  read(offset: number): number | undefined {
    const { causes, mask, throttle } = this.state;
    switch (offset) {
      case REGISTER.ICR:
        this.write(offset, causes);
        return causes;
      // The manual calls it write-only, but the chip shows the causes there without clearing them.
      case REGISTER.ICS:
        return causes;
      case REGISTER.ITR:
        return throttle;
      case REGISTER.IMS:
        return mask;
      default:
        return undefined;
    }
  }

  write(offset: number, value: number): void {
    const { state } = this;
    if (offset === REGISTER.ICR) state.causes &= ~value & ALL_CAUSES;
    else if (offset === REGISTER.ICS) state.causes |= value & ALL_CAUSES;
    else if (offset === REGISTER.IMS) state.mask |= value & ALL_CAUSES;
    else if (offset === REGISTER.IMC) state.mask &= ~value & ALL_CAUSES;
    else if (offset === REGISTER.ITR) state.throttle = value & 0xffff;
    else return;
    this.update();
  }

  private update(): void {
    const { state } = this;
    if ((state.causes & state.mask) === 0) state.asserted = false;
    else if (!state.asserted) this.assertWhenAllowed();
    this.line.set(state.asserted);
  }

  private assertWhenAllowed(): void {
    const { state } = this;
    const now = this.clock.now();
    if (now < state.quietUntil) return this.timer.set(state.quietUntil);
    state.asserted = true;
    state.quietUntil = now + state.throttle * THROTTLE_UNIT_NANOSECONDS;
  }
}
