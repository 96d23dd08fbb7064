import type { Disk, Overlay } from "./disk.ts";
import type { RandomAccessFile } from "./file.ts";

/**
 * An overlay that lasts: a qcow2 image in `file`, which is set up if it is empty. Whatever was flushed survives
 * a kill. A write that fails for lack of space can be tried again. The overlay owns both `base` and `file`.
 */
export async function openFileOverlay(_base: Disk, file: RandomAccessFile): Promise<Overlay> {
  throw new Error(`${file.name}: overlays are not implemented`);
}
