import { floppiesByUnit } from "../config/floppy-units.ts";
import { FLOPPY_UNITS, type FloppyDriveType } from "../config/floppy.ts";
import type { VmConfig } from "../config/vm-config.ts";
import { FLOPPY_RESOURCES, FloppyController } from "../devices/floppy/controller.ts";
import { FloppyDrive } from "../devices/floppy/drive.ts";
import { usualFormat } from "../devices/floppy/formats.ts";
import { floppyBootPath } from "../firmware/boot-order.ts";
import type { BootDevice, FloppyDescription } from "../firmware/description.ts";
import type { BoardServices } from "./board.ts";
import type { Chipset } from "./chipset.ts";
import type { Pc } from "./pc.ts";

const CMOS = { driveTypes: 0x10, equipment: 0x14 } as const;
const CMOS_TYPES: Record<FloppyDriveType, number> = { "120": 2, "144": 4, "288": 5 };
const EQUIPMENT = { hasFloppy: 0x01, secondFloppy: 0x40 } as const;

export interface Floppies {
  /** By their index among the configuration's devices. */
  readonly drives: ReadonlyMap<number, FloppyDrive>;
  readonly bootDevices: BootDevice[];
  /** By unit. Absent if there is no controller. */
  readonly description?: (FloppyDescription | undefined)[];
}

function describe({ type }: FloppyDrive): FloppyDescription {
  return { ...usualFormat(type), cmosType: CMOS_TYPES[type] };
}

function describeInCmos(cmos: Uint8Array, [first, second]: readonly (FloppyDescription | undefined)[]): void {
  cmos[CMOS.driveTypes] = ((first?.cmosType ?? 0) << 4) | (second?.cmosType ?? 0);
  if (first || second) cmos[CMOS.equipment] |= EQUIPMENT.hasFloppy;
  if (first && second) cmos[CMOS.equipment] |= EQUIPMENT.secondFloppy;
}

function addController(pc: Pc, drives: readonly (FloppyDrive | undefined)[], services: BoardServices): void {
  const { registers, digitalInput, irq, dmaChannel } = FLOPPY_RESOURCES;
  const controller = new FloppyController({
    drives,
    dma: pc.isaDma.channel(dmaChannel),
    interrupt: pc.interrupts.connect(irq),
    warn: (message) => services.warn(message),
  });
  pc.ports.add("floppy", registers.size, controller).moveTo(registers.start);
  pc.ports.add("floppy", digitalInput.size, controller.digitalInput).moveTo(digitalInput.start);
  pc.add(controller);
}

/** The floppy controller, if the board has one, with the configured drives. */
export async function addFloppies(
  pc: Pc,
  config: VmConfig,
  chipset: Chipset,
  services: BoardServices,
): Promise<Floppies> {
  const { router } = chipset.description.pciRouting;
  const drives = new Map<number, FloppyDrive>();
  const byUnit = Array.from<FloppyDrive | undefined>({ length: FLOPPY_UNITS });
  const bootDevices: BootDevice[] = [];
  for (const [unit, floppy] of floppiesByUnit(config).entries()) {
    if (!floppy) continue;
    const { image, driveType, bootIndex } = floppy;
    const drive = new FloppyDrive(unit, image && (await services.files.openDisk(image)), driveType);
    byUnit[unit] = drive;
    drives.set(config.devices.indexOf(floppy), drive);
    if (bootIndex !== undefined)
      bootDevices.push({ bootIndex, path: floppyBootPath(router.slot, router.function, unit) });
  }
  if (drives.size === 0 && config.board.type !== "pc" && !config.floppyController)
    return { drives, bootDevices };
  addController(pc, byUnit, services);
  const description = byUnit.map((drive) => drive && describe(drive));
  describeInCmos(pc.timers.rtc.cmos, description);
  return { drives, bootDevices, description };
}
