import type { Disk } from "../../block/disk.ts";
import { openLooseImage } from "../loose-files.ts";
import { openSources } from "../open-sources.ts";
import type { MachinePlan } from "../protocol.ts";
import { KeptWrites } from "./kept-writes.ts";
import { refuseWhenFull } from "./opfs-file.ts";

/** Lends one of a saved machine's images, with the guest's writes. The machine is locked meanwhile. */
export async function withSavedDisk<Result>(
  plan: MachinePlan,
  key: string,
  work: (disk: Disk, writes: KeptWrites) => Promise<Result>,
): Promise<Result> {
  const writes = await KeptWrites.open(plan.savedId!, plan, refuseWhenFull);
  let disk: Disk | undefined;
  try {
    const files = await openSources(plan.files, () => undefined);
    disk = await writes.openOverlay(key, await openLooseImage(files, plan.config, key));
    return await work(disk, writes);
  } finally {
    await (disk?.close() ?? Promise.resolve()).finally(writes.release);
  }
}
