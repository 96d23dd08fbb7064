/** The floppy controller and its drives (ACPI 6.5, section 9.9). */

import { FLOPPY_RESOURCES } from "../../devices/floppy/controller.ts";
import { ByteWriter } from "../byte-writer.ts";
import type { FloppyDescription } from "../description.ts";
import * as aml from "./aml.ts";
import type { Aml } from "./aml.ts";
import { dma, io, irq, resourceTemplate } from "./resources.ts";

const ENUMERATED_DRIVES = 4;
const TAPE_NEVER_PRESENT = 2;
/** The eleven bytes of a BIOS's diskette parameter table, with its usual values. */
const PARAMETER_TABLE = [0xaf, 0x02, 0x25, 0x02, 0x12, 0x1b, 0xff, 0x6c, 0xf6, 0x0f, 0x08];

function drive({ cmosType, cylinders, heads, sectorsPerTrack }: FloppyDescription, unit: number): Aml {
  const information = [unit, cmosType, cylinders - 1, sectorsPerTrack, heads - 1, ...PARAMETER_TABLE];
  return aml.device(
    `FLP${"AB"[unit]}`,
    aml.name("_ADR", unit),
    aml.name("_FDI", aml.packageOf(...information)),
  );
}

export function floppyController(drives: readonly (FloppyDescription | undefined)[]): Aml {
  const { registers, digitalInput, irq: line, dmaChannel } = FLOPPY_RESOURCES;
  const ports = [registers, digitalInput].map(({ start, size }) => io(start, size));
  const presence = new ByteWriter();
  for (let unit = 0; unit < ENUMERATED_DRIVES; unit++) presence.u32(drives[unit] ? 1 : 0);
  return aml.device(
    "FDC0",
    aml.name("_HID", aml.eisaId("PNP0700")),
    aml.name("_CRS", resourceTemplate(...ports, irq(line), dma(dmaChannel))),
    aml.name("_FDE", aml.buffer([...presence.u32(TAPE_NEVER_PRESENT).finish()])),
    ...drives.map((description, unit) => (description ? drive(description, unit) : [])),
  );
}
