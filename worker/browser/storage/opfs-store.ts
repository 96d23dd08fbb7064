import type { Store } from "../../files/stored/store.ts";
import { OpfsFile, type WhenFull } from "./opfs-file.ts";
import { type Directory, entriesOf, removeFrom } from "./opfs.ts";

/** The changes to a shared folder, which messages call `name`. */
export function opfsStore(directory: Directory, name: string, whenFull: WhenFull): Store {
  return {
    list: async () => (await entriesOf(directory)).map((entry) => entry.name),
    open: (entry) => OpfsFile.open(directory, entry, name, whenFull),
    remove: (entry) => removeFrom(directory, entry),
    async space(): ReturnType<Store["space"]> {
      const { usage = 0, quota = 0 } = await navigator.storage.estimate();
      return { total: quota, free: Math.max(0, quota - usage) };
    },
  };
}
