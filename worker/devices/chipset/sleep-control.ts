/** ACPI's sleep states (ACPI 6.5, chapter 16), which work alike on every south bridge. */

import type { Clock, Timer } from "../../bus/clock.ts";
import { Device, declareState, flag } from "../../bus/device.ts";
import { type InterruptLine, UNCONNECTED } from "../../bus/interrupt-line.ts";

/** The values of SLP_TYP. That for S4 can be changed. */
export const SLEEP_TYPE = { s5: 0, s3: 1, s4: 2 } as const;

/** Tells the firmware, after the reset that waking causes, to resume and not to boot. */
const CMOS_SHUTDOWN_STATUS = 0x0f;
const SHUTDOWN_STATUS = { boot: 0x00, resume: 0xfe } as const;

/** Whatever the user does to wake the machine is reported as the button. */
export type WakeCause = "button" | "alarm";

/** `hibernate` is followed by a power-off. */
export type SleepChange = "suspend" | "wake" | "hibernate";

/** What sleeping needs from a south bridge's ACPI registers. */
export interface AcpiEvents {
  readonly rtcInterrupt: InterruptLine;
  /** PM1's RTC_EN. */
  readonly wakesOnAlarm: boolean;
  pressPowerButton(): void;
  raiseGeneralEvent(index: number): void;
  /** Calls `resetBoard`, keeps the general events that are pending, and sets the status bits for `cause`. */
  wake(cause: WakeCause, resetBoard: () => void): void;
}

/** For a board without ACPI registers, which never sleeps. */
export const NO_ACPI_EVENTS: AcpiEvents = {
  rtcInterrupt: UNCONNECTED,
  wakesOnAlarm: false,
  pressPowerButton(): void {},
  raiseGeneralEvent(): void {},
  wake: (_cause, resetBoard) => resetBoard(),
};

export interface SleepWiring {
  readonly clock: Clock;
  readonly events: AcpiEvents;
  readonly cmos: () => Uint8Array;
  readonly s4Type: number;
  readonly resetForWaking: () => void;
  readonly powerOff: () => void;
  readonly changed: (change: SleepChange) => void;
}

const STATE = declareState("sleep-control", 1, { asleep: flag(), alarmRang: flag() });

export class SleepControl extends Device<typeof STATE> {
  /** The RTC's interrupt passes through here on its way to the ACPI registers. */
  readonly rtcInterrupt: InterruptLine = {
    set: (level) => {
      const { events } = this.wiring;
      events.rtcInterrupt.set(level);
      if (!level || !this.asleep || !events.wakesOnAlarm) return;
      this.state.alarmRang = true;
      this.scheduleAlarm();
    },
  };
  /** Waking resets the RTC, so it has to wait until the RTC has finished raising its interrupt. */
  private readonly alarm: Timer;

  constructor(private readonly wiring: SleepWiring) {
    super(STATE);
    this.alarm = wiring.clock.createTimer(() => this.wake("alarm"));
  }

  /** In S3: the processor must not run, and the clocks go on. */
  get asleep(): boolean {
    return this.state.asleep;
  }

  /** The guest has set SLP_EN. */
  enter(sleepType: number): void {
    const { wiring } = this;
    if (sleepType === SLEEP_TYPE.s3) {
      this.state.asleep = true;
      wiring.cmos()[CMOS_SHUTDOWN_STATUS] = SHUTDOWN_STATUS.resume;
      wiring.changed("suspend");
    } else if (sleepType === SLEEP_TYPE.s5) {
      wiring.powerOff();
    } else if (sleepType === wiring.s4Type) {
      wiring.changed("hibernate");
      wiring.powerOff();
    }
  }

  /** Must be called outside the processor. */
  wake(cause: WakeCause): void {
    if (!this.asleep) return;
    this.state.asleep = false;
    this.wiring.events.wake(cause, this.wiring.resetForWaking);
    this.wiring.changed("wake");
  }

  /** A machine that is reset in its sleep, or loses power, boots afresh. */
  override reset(): void {
    if (this.asleep) this.wiring.cmos()[CMOS_SHUTDOWN_STATUS] = SHUTDOWN_STATUS.boot;
    super.reset();
    this.scheduleAlarm();
  }

  override restored(): void {
    this.scheduleAlarm();
  }

  private scheduleAlarm(): void {
    if (this.state.alarmRang) this.alarm.set(this.wiring.clock.now());
    else this.alarm.cancel();
  }
}
