/** Tells the parts of EDK II firmware apart, and whether they fit together. */

import { viewOf } from "../bus/bytes.ts";
import { KIB, MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import { characters, LITTLE_ENDIAN } from "./bytes.ts";
import type { Disk } from "./disk.ts";
import { diskAsFile } from "./file-views.ts";
import { MemoryFile } from "./memory-file.ts";
import { readSample, type Sample } from "./signatures.ts";

export type FlashKind = "firmware" | "firmware-code" | "firmware-variables";

/** The sizes in which OVMF is built. Its code expects its variables at the start of just so much flash. */
export const FLASH_SIZES = [1 * MIB, 2 * MIB, 4 * MIB];

/** PI specification, volume 3, 3.2.1: the header of a firmware volume. */
const VOLUME = { guid: 16, length: 32, signature: 40 } as const;
const VARIABLE_STORE_GUID = "\x8d\x2b\xf1\xff\x96\x76\x8b\x4c\xa9\x85\x27\x47\x07\x5b\x4f\x50";
/** Near the end of EDK II firmware: the mark of the volume top file, which holds the reset vector. */
const VOLUME_TOP_SIGNATURE = "VTF\0";
const VOLUME_TOP_FROM_END = 20;

const RESET_VECTOR_FROM_END = 16;
const FAR_JUMP = "\xea";
const BIOS_SEGMENT = "\x00\xf0";
const ROM_GRANULE = 64 * KIB;
const LARGEST_ROM = 16 * MIB;

export interface FirmwareSample extends Sample {
  readonly name: string;
}

export function startsLikeUefi(bytes: Uint8Array): boolean {
  return characters(bytes.subarray(VOLUME.signature, VOLUME.signature + 4)) === "_FVH";
}

/** `undefined` for what is not EDK II firmware. Throws if it is, but is incomplete. */
export function flashKind({ name, size, head, tail }: FirmwareSample): FlashKind | undefined {
  const start = characters(head);
  if (!start.startsWith("_FVH", VOLUME.signature)) {
    return undefined;
  }
  const startsWithVariables = start.startsWith(VARIABLE_STORE_GUID, VOLUME.guid);
  if (characters(tail.subarray(-VOLUME_TOP_FROM_END)).startsWith(VOLUME_TOP_SIGNATURE)) {
    return startsWithVariables || FLASH_SIZES.includes(size) ? "firmware" : "firmware-code";
  }
  if (startsWithVariables && size === viewOf(head).getUint32(VOLUME.length, LITTLE_ENDIAN)) {
    return "firmware-variables";
  }
  throw new UserError(`${name} starts like UEFI firmware, but is truncated or is not for an x86 PC.`);
}

export function isBiosRom({ size, tail }: Sample): boolean {
  const resetVector = characters(tail.subarray(-RESET_VECTOR_FROM_END));
  const jumpsIntoBios = resetVector.startsWith(FAR_JUMP) && resetVector.startsWith(BIOS_SEGMENT, 3);
  return size % ROM_GRANULE === 0 && size <= LARGEST_ROM && jumpsIntoBios;
}

async function kindOfChip(disk: Disk): Promise<FlashKind | undefined> {
  return flashKind({ name: disk.name, ...(await readSample(diskAsFile(disk))) });
}

export async function checkRom(name: string, bytes: Uint8Array): Promise<void> {
  const kind = flashKind({ name, ...(await readSample(new MemoryFile(name, bytes))) });
  if (kind === "firmware-code" || kind === "firmware-variables") {
    const [part, other] = kind === "firmware-code" ? ["CODE", "VARS"] : ["VARS", "CODE"];
    throw new UserError(
      `${name} is the ${part} of UEFI firmware alone, which can't be a ROM. Give it as flash, with its ${other} file.`,
    );
  }
}

/** `code` is the chip that ends at 4 GiB. Firmware that is not EDK II's is left to itself. */
export async function checkFlash(code: Disk, variables?: Disk): Promise<void> {
  const codeKind = await kindOfChip(code);
  if (codeKind === "firmware-variables") {
    throw new UserError(
      `${code.name} is a UEFI variable store. The CODE file must come first, and VARS second.`,
    );
  }
  if (codeKind !== "firmware-code" || !variables) {
    return;
  }
  const apart = `${code.name} and ${variables.name} don't belong together`;
  if (((await kindOfChip(variables)) ?? "firmware-variables") !== "firmware-variables") {
    throw new UserError(`${apart}: the second is firmware code, not a variable store.`);
  }
  if (!FLASH_SIZES.includes(code.size + variables.size)) {
    throw new UserError(`${apart}: CODE and VARS of one build add up to 1, 2 or 4 MiB.`);
  }
}
