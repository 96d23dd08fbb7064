import { layOutPack } from "../../worker/files/stored/pack.ts";
import { chooseFiles } from "../components/choose-files.ts";
import { type BroughtFolder, broughtByChoice } from "./brought.ts";

export const FOLDER_DESCRIPTION = "Folder";
const TAG = "share";

/** One file that stands for the folder. Making it reads none of the folder's files. */
export function packFolder({ name, contents }: BroughtFolder): File {
  const { head, files, modified } = layOutPack(contents);
  return new File([head, ...files], name, { lastModified: modified });
}

/** Opens the browser's chooser of folders, which tells nothing of an empty one. */
export function choosePackedFolder(onPacked: (packs: File[]) => void): void {
  const pack = (files: File[]): void => {
    if (files.length > 0) onPacked(broughtByChoice(files).folders.map(packFolder));
  };
  chooseFiles(pack, { folder: true });
}

/** `share`, or else `share2` and so on. */
export function unusedTag(devices: readonly object[]): string {
  for (let number = 1; ; number++) {
    const tag = number === 1 ? TAG : `${TAG}${number}`;
    if (!devices.some((device) => "tag" in device && device.tag === tag)) return tag;
  }
}
