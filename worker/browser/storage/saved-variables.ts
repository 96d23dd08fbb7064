/** The variable store of a saved machine that is not running. Changes go to its overlay, as the guest's do. */

import type { Disk } from "../../block/disk.ts";
import { UserError } from "../../bus/user-error.ts";
import { type ImageConfig, variableImageOf } from "../../config/vm-config.ts";
import { MAXIMUM_FLASH_SIZE } from "../../devices/flash/flash.ts";
import type { NamedBytes } from "../../firmware/description.ts";
import { type FlashChange, NO_FLASH, patchFor } from "../../firmware/variables/change.ts";
import type { MachinePlan } from "../protocol.ts";
import { withSavedDisk } from "./saved-disk.ts";

function imageIn({ config }: MachinePlan): ImageConfig {
  const image = variableImageOf(config);
  if (!image) throw new UserError(NO_FLASH);
  return image;
}

async function contentsOf(disk: Disk): Promise<NamedBytes> {
  if (disk.size > MAXIMUM_FLASH_SIZE) throw new UserError(`${disk.name} is too large for flash.`);
  const bytes = new Uint8Array(disk.size);
  await disk.read(0, bytes);
  return { name: disk.name, bytes };
}

export function readSavedVariables(plan: MachinePlan): Promise<NamedBytes> {
  return withSavedDisk(plan, imageIn(plan).file, contentsOf);
}

export function changeSavedVariables(plan: MachinePlan, change: FlashChange): Promise<void> {
  const { file, readOnly } = imageIn(plan);
  return withSavedDisk(plan, file, async (disk, writes) => {
    const { offset, bytes } = patchFor({ ...(await contentsOf(disk)), writable: !readOnly }, change);
    await disk.write(offset, bytes);
    await disk.flush();
    await writes.commit();
  });
}
