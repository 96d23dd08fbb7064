import { UserError } from "../bus/user-error.ts";
import { FLOPPY_UNITS } from "./floppy.ts";
import type { FloppyConfig, VmConfig } from "./vm-config.ts";

/** A drive that asks for no unit takes the lowest that none does. */
export function floppiesByUnit({ devices }: VmConfig): (FloppyConfig | undefined)[] {
  const floppies = devices.filter((device) => device.type === "floppy");
  const spare = floppies.filter(({ unit }) => unit === undefined);
  const units = Array.from(
    { length: FLOPPY_UNITS },
    (_, unit) => floppies.find((floppy) => floppy.unit === unit) ?? spare.shift(),
  );
  if (floppies.some((floppy) => !units.includes(floppy))) {
    throw new UserError("the board has two floppy drives, units 0 and 1, and one is given twice");
  }
  return units;
}
