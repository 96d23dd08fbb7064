/** The option ROMs among a machine's files. */

import type { DisplayType } from "../../worker/config/display.ts";
import type { VmConfig } from "../../worker/config/vm-config.ts";
import { atMostOne } from "./firmware.ts";
import type { Item } from "./recognise.ts";

type Roms = Partial<Pick<VmConfig, "display" | "displayRom" | "optionRoms">>;

const ADAPTERS_BY_VENDOR: Partial<Record<number, DisplayType>> = {
  0x1013: "cirrus",
  0x15ad: "vmware",
  0x1b36: "qxl",
};

/** A new VGA BIOS brings the adapter that it drives. */
function chooseDisplayRom(items: readonly Item[], previous: VmConfig["displayRom"]): Roms {
  const rom = atMostOne(items, ["display-rom"], "VGA BIOSes");
  if (rom?.key === (previous ? previous.file : undefined)) return {};
  if (!rom) return { displayRom: undefined };
  const display = ADAPTERS_BY_VENDOR[rom.pciVendor ?? 0];
  // Without a BAR, a BIOS runs even a ROM that names no PCI device.
  return { displayRom: { file: rom.key, bar: false }, ...(display && { display }) };
}

/** What to change in `previous`. ROMs that keep their role keep their settings. */
export function chooseRoms(items: readonly Item[], previous: VmConfig | undefined): Roms {
  const optionRoms = items
    .filter(({ role }) => role === "option-rom")
    .map(({ key }) => previous?.optionRoms?.find(({ file }) => file === key) ?? { file: key });
  return {
    ...chooseDisplayRom(items, previous?.displayRom),
    optionRoms: optionRoms.length > 0 ? optionRoms : undefined,
  };
}
