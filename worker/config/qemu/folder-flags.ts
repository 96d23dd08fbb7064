/** Folders, as FAT disks and as virtio-fs. */

import { UserError } from "../../bus/user-error.ts";
import { type ImageConfig, isTag, LONGEST_TAG } from "../vm-config.ts";
import type { Draft } from "./draft.ts";
import type { Flag } from "./flag.ts";
import { type OptionList, readOptions } from "./option-list.ts";

const FAT_PREFIX = /^fat:((?:(?:rw|ro|floppy|12|16|32):)*)/;

/** Reads QEMU's `fat:[rw:]FOLDER`, and leaves any other image as it is. */
export function withFatPrefix(image: ImageConfig): ImageConfig {
  const match = FAT_PREFIX.exec(image.file);
  if (!match) return image;
  const [prefix, options] = match;
  const file = image.file.slice(prefix.length);
  if (/floppy|12/.test(options)) throw new UserError("a folder can't be a floppy or FAT12; use fat:FOLDER");
  if (file === "") throw new UserError(`${prefix} needs the name of a folder`);
  const snapshot = image.snapshot || !(image.readOnly || options.includes("rw"));
  return { ...image, file, fat: true, snapshot };
}

function readShare(draft: Draft, options: OptionList): void {
  const tag = options.required("tag");
  if (!isTag(tag)) throw new UserError(`tag must be 1 to ${LONGEST_TAG} bytes long`);
  if (draft.implicitDevices.some((device) => device.type === "virtio-fs" && device.tag === tag)) {
    throw new UserError(`tag '${tag}' is given twice`);
  }
  const folder = options.required("path");
  // `-snapshot` promises to leave every file as it is.
  const readOnly = options.boolean("readonly") ?? draft.snapshotByDefault;
  const iommuPlatform = options.boolean("iommu_platform");
  draft.implicitDevices.push({ type: "virtio-fs", tag, folder, readOnly, iommuPlatform });
}

export const VIRTIO_FS_FLAG: Flag = {
  names: ["virtiofs"],
  argument: "tag=TAG,path=FOLDER[,readonly=on][,iommu_platform=on]",
  help: "a folder that the guest shares through virtio-fs",
  stage: "backends",
  apply: (draft, text) => readOptions(text, undefined, (options) => readShare(draft, options)),
};
