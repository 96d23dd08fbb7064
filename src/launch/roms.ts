/** The option ROMs among a machine's files. */

import type { VmConfig } from "../../worker/config/vm-config.ts";
import { atMostOne } from "./firmware.ts";
import type { Item } from "./recognise.ts";

function chooseDisplayRom(items: readonly Item[], previous: VmConfig["displayRom"]): VmConfig["displayRom"] {
  const file = atMostOne(items, ["display-rom"], "VGA BIOSes")?.key;
  if (file === (previous ? previous.file : undefined)) return previous;
  // Without a BAR, a BIOS runs the ROM whichever adapter it names.
  return file === undefined ? undefined : { file, bar: false };
}

/** ROMs that keep their role keep their settings. */
export function chooseRoms(
  items: readonly Item[],
  previous: VmConfig | undefined,
): Pick<VmConfig, "displayRom" | "optionRoms"> {
  const optionRoms = items
    .filter(({ role }) => role === "option-rom")
    .map(({ key }) => previous?.optionRoms?.find(({ file }) => file === key) ?? { file: key });
  return {
    displayRom: chooseDisplayRom(items, previous?.displayRom),
    optionRoms: optionRoms.length > 0 ? optionRoms : undefined,
  };
}
