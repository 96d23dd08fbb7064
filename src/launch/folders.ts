import { layOutPack } from "../../worker/files/stored/pack.ts";
import type { BroughtFolder } from "./brought.ts";

export const FOLDER_DESCRIPTION = "Folder";
const TAG = "share";

/** One file that stands for the folder. Making it reads none of the folder's files. */
export function packFolder({ name, contents }: BroughtFolder): File {
  const { head, files, modified } = layOutPack(contents);
  return new File([head, ...files], name, { lastModified: modified });
}

/** `share`, or else `share2` and so on. */
export function unusedTag(devices: readonly object[]): string {
  for (let number = 1; ; number++) {
    const tag = number === 1 ? TAG : `${TAG}${number}`;
    if (!devices.some((device) => "tag" in device && device.tag === tag)) return tag;
  }
}
