/** `-option-rom`, and the ROM properties that every PCI device has. */

import { MAXIMUM_BOOT_INDEX } from "../boot-index.ts";
import type { PciRomConfig } from "../roms.ts";
import type { Draft } from "./draft.ts";
import type { Flag } from "./flag.ts";
import { type OptionList, readOptions } from "./option-list.ts";

export const ROM_PROPERTIES = "[,romfile=[FILE]][,rombar=0]";

export function readPciRom(options: OptionList): PciRomConfig | undefined {
  const file = options.string("romfile");
  const bar = options.integer("rombar", 0, 0xffff_ffff) === 0 ? false : undefined;
  if (file === "") return false;
  return file === undefined && bar === undefined ? undefined : { file, bar };
}

function addOptionRom({ config }: Draft, options: OptionList): void {
  const file = options.required("romfile");
  const bootIndex = options.integer("bootindex", 0, MAXIMUM_BOOT_INDEX);
  config.optionRoms = [...(config.optionRoms ?? []), { file, bootIndex }];
}

export const OPTION_ROM_FLAG: Flag = {
  names: ["option-rom"],
  argument: "FILE[,bootindex=N]",
  help: "a ROM for a BIOS to run",
  apply: (draft, text) => readOptions(text, "romfile", (options) => addOptionRom(draft, options)),
};
