/** Option ROMs in a configuration. Built-in ones are not named there: each device knows its own. */

import * as z from "zod";
import { bootIndexSchema } from "./boot-index.ts";

const fileName = z.string().min(1);

/** A PCI function's expansion ROM. When absent it is the built-in one, if there is any, and `false` is none. */
export const pciRomSchema = z.union([
  z.literal(false),
  z.strictObject({
    /** In place of the built-in one. */
    file: fileName.optional(),
    /** When false, the function has no ROM BAR, and a BIOS gets the ROM through fw_cfg. */
    bar: z.boolean().optional(),
  }),
]);

/** ROMs that belong to no device, and that a BIOS runs. */
export const optionRomsSchema = z.array(
  z.strictObject({ file: fileName, bootIndex: bootIndexSchema.optional() }),
);

export type PciRomConfig = z.output<typeof pciRomSchema>;
export type OptionRomConfig = z.output<typeof optionRomsSchema>[number];

interface RomSettings {
  readonly displayRom?: PciRomConfig;
  readonly optionRoms?: readonly OptionRomConfig[];
  readonly devices: readonly { readonly type: string; readonly rom?: PciRomConfig }[];
}

export function romFiles({ displayRom, optionRoms = [], devices }: RomSettings): string[] {
  const roms = [displayRom, ...devices.map(({ rom }) => rom), ...optionRoms];
  return roms.flatMap((rom) => (rom && rom.file !== undefined ? [rom.file] : []));
}

/** `given`, which has the devices of `saved`, with its ROMs too. */
export function withRomsOf<Config extends RomSettings>(saved: Config, given: Config): Config {
  const devices = given.devices.map((device, index) => {
    const { rom } = saved.devices[index];
    return rom === undefined && device.rom === undefined ? device : { ...device, rom };
  });
  return { ...given, displayRom: saved.displayRom, optionRoms: saved.optionRoms, devices };
}
