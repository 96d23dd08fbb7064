import type { Clock } from "../bus/clock.ts";
import type { Device } from "../bus/device.ts";
import { type InterruptLine, UNCONNECTED } from "../bus/interrupt-line.ts";
import type { MemoryMap } from "../bus/memory-map.ts";
import type { PortMap } from "../bus/port-map.ts";
import type { VmConfig } from "../config/vm-config.ts";
import type { InterruptControllers } from "../devices/interrupts/controllers.ts";
import { Hpet, HPET_SIZE } from "../devices/timers/hpet.ts";
import { Pit } from "../devices/timers/pit.ts";
import { Rtc } from "../devices/timers/rtc.ts";

export const HPET_ADDRESS = 0xfed0_0000;
const RTC_IRQ = 8;
const MILLISECONDS_PER_MINUTE = 60_000;

export interface TimerWiring {
  readonly clock: Clock;
  readonly map: MemoryMap;
  readonly ports: PortMap;
  readonly interrupts: InterruptControllers;
}

/** The 8254, the RTC and the HPET, which can take over the interrupts of the other two. */
export class PcTimers {
  readonly devices: Device[];
  readonly rtc: Rtc;
  /** A second destination for the RTC's interrupt, in the chipset's power management. */
  rtcWake = UNCONNECTED;
  private replaced = false;
  private rtcLevel = false;
  private restingPit: (() => void) | undefined;

  constructor({ clock, map, ports, interrupts }: TimerWiring, config: VmConfig, wallTime: number) {
    const irq0 = interrupts.connectTimer();
    const irq8 = interrupts.connect(RTC_IRQ);
    const pit = new Pit(clock, {
      set: (level) => irq0.set(level && !this.replaced),
      whenHeard: (callback) => {
        if (this.replaced) this.restingPit = callback;
        else irq0.whenHeard(callback);
      },
    });
    const rtcLine: InterruptLine = {
      set: (level) => {
        if (level !== this.rtcLevel) this.rtcWake.set(level);
        this.rtcLevel = level;
        irq8.set(level && !this.replaced);
      },
    };
    this.rtc = new Rtc(clock, rtcLine, calendarAtPowerOn(config.rtc.base, wallTime), wallTime);
    ports.add("8254", 4, pit).moveTo(0x40);
    ports.add("NMI status and control", 1, pit.nmiStatusAndControl).moveTo(0x61);
    ports.add("RTC", 2, this.rtc).moveTo(0x70);
    this.devices = [pit, this.rtc];
    if (!config.board.hpet) return;
    const hpet = new Hpet(clock, interrupts.connect, { set: (level) => this.setReplaced(level, rtcLine) });
    map.addDevice("HPET", HPET_SIZE, hpet).moveTo(HPET_ADDRESS);
    this.devices.push(hpet);
  }

  private setReplaced(replaced: boolean, rtcLine: InterruptLine): void {
    if (replaced === this.replaced) return;
    this.replaced = replaced;
    rtcLine.set(this.rtcLevel);
    this.restingPit?.();
    this.restingPit = undefined;
  }
}

function calendarAtPowerOn(base: string, wallTime: number): number {
  if (base === "utc") return wallTime;
  if (base === "localtime")
    return wallTime - new Date(wallTime).getTimezoneOffset() * MILLISECONDS_PER_MINUTE;
  return Date.parse(base);
}
