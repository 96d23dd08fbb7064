import { UserError } from "../bus/user-error.ts";
import type { VmConfig } from "../config/vm-config.ts";
import { type AcpiEvents, SLEEP_TYPE, SleepControl } from "../devices/chipset/sleep-control.ts";
import { GENERATION_ID, GenerationId } from "../devices/generation-id.ts";
import type { SleepStates } from "../firmware/description.ts";
import { guidBytes } from "../firmware/uuid.ts";
import type { BoardServices } from "./board.ts";
import type { Pc } from "./pc.ts";

export interface PowerChipset {
  readonly events: AcpiEvents;
  /** Calls `reset`, and keeps what the chipset keeps through sleep. */
  readonly resetForWaking: (reset: () => void) => void;
}

export function sleepStatesOf({ board }: VmConfig): SleepStates {
  return { s3: board.s3 ?? true, s4: board.s4 ?? true, s4Type: board.s4Type ?? SLEEP_TYPE.s4 };
}

/** What a PC does through its chipset's ACPI registers: the power button, sleep and the generation id. */
export class PcPower {
  readonly sleep: SleepControl;
  /** As `01234567-89ab-cdef-0123-456789abcdef`, if the machine has the device. */
  readonly generationId: string | undefined;
  private readonly generation: GenerationId | undefined;
  private readonly events: AcpiEvents;

  constructor(pc: Pc, { events, resetForWaking }: PowerChipset, config: VmConfig, services: BoardServices) {
    this.events = events;
    this.sleep = new SleepControl({
      clock: services.clock,
      events,
      cmos: () => pc.timers.rtc.cmos,
      s4Type: sleepStatesOf(config).s4Type,
      resetForWaking: () => resetForWaking(() => pc.resetForWaking()),
      powerOff: () => services.requestPowerOff(),
      changed: (change) => services.sleepChanged(change),
    });
    pc.timers.rtcWake = this.sleep.rtcInterrupt;
    pc.add(this.sleep);
    this.generationId =
      config.generationId === "auto" ? crypto.randomUUID() : config.generationId?.toLowerCase();
    if (this.generationId === undefined) return;
    if (config.board.acpi === false) throw new UserError("vmgenid needs ACPI, which is turned off");
    const notify = (): void => events.raiseGeneralEvent(GENERATION_ID.generalEvent);
    this.generation = new GenerationId(guidBytes(this.generationId), pc.fwCfg, pc.map.dma, notify);
  }

  pressButton(): void {
    this.events.pressPowerButton();
  }

  /** To be called once all of a snapshot is in place. */
  restored(): void {
    this.generation?.publish();
  }
}
