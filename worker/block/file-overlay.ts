import { UserError } from "../bus/user-error.ts";
import { isAllZero, readAtMost } from "./bytes.ts";
import { type Disk, type Overlay, SECTOR_SIZE } from "./disk.ts";
import type { RandomAccessFile } from "./file.ts";
import { readHeader } from "./qcow2/header.ts";
import { Layout } from "./qcow2/layout.ts";
import { openQcow2 } from "./qcow2/qcow2.ts";

/** The header comes last, so a set-up that was interrupted is known by its absence and starts again. */
async function setUpIfBlank(file: RandomAccessFile, size: number): Promise<void> {
  const layout = new Layout(size, 0);
  if (file.size > layout.payloadOffset || !isAllZero(await readAtMost(file, 0, SECTOR_SIZE))) {
    return;
  }
  const [header, ...tables] = layout.metadata();
  let offset = header.length;
  for (const table of tables) {
    await file.write(offset, table);
    offset += table.length;
  }
  await file.flush();
  await file.write(0, header);
  await file.flush();
}

/**
 * An overlay that lasts: a qcow2 image in `file`, which is set up if it is empty. Whatever was flushed survives
 * a kill. A write that fails for lack of space can be tried again. The overlay owns both `base` and `file`,
 * which are closed if opening fails.
 */
export async function openFileOverlay(base: Disk, file: RandomAccessFile): Promise<Overlay> {
  try {
    await setUpIfBlank(file, base.size);
    const header = await readHeader(file);
    if (header.size !== base.size) {
      throw new UserError(
        `${file.name} holds the changes to another disk than ${base.name}: their sizes differ.`,
      );
    }
    const disk = await openQcow2(file, header, base, base.name);
    return Object.assign(disk, { changes: () => disk.ownExtents() });
  } catch (error) {
    await Promise.allSettled([base.close(), file.close()]);
    throw error;
  }
}

/** As `openFileOverlay`, for a file that is yet to be opened. If that fails, `base` is closed. */
export async function openOverlayWith(
  base: Disk,
  openFile: () => Promise<RandomAccessFile>,
): Promise<Overlay> {
  const file = await openFile().catch(async (error: unknown) => {
    await Promise.allSettled([base.close()]);
    throw error;
  });
  return openFileOverlay(base, file);
}
