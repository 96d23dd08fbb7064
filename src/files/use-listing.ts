import { useEffect, useState } from "react";
import type { ListedEntry } from "../../worker/browser/protocol.ts";
import type { FolderPath } from "../../worker/files/folder.ts";
import type { Vm } from "../client/vm.ts";

const REFRESH_MILLISECONDS = 700;
const byName = new Intl.Collator(undefined, { numeric: true });

export interface Listing {
  readonly path: FolderPath;
  /** Directories come first. Absent until the machine has answered. */
  readonly entries?: readonly ListedEntry[];
}

function inOrder(left: ListedEntry, right: ListedEntry): number {
  return (
    Number(right.kind === "directory") - Number(left.kind === "directory") ||
    byName.compare(left.name, right.name)
  );
}

/** Follows one directory of a shared folder as the guest changes it, and goes up if it disappears. */
export function useListing(vm: Vm, folder: string): [Listing, (path: FolderPath) => void] {
  const [listing, setListing] = useState<Listing>({ path: [] });
  const { path } = listing;

  useEffect(() => {
    let isCurrent = true;
    let timer: number | undefined;
    async function refresh(): Promise<void> {
      const next = await vm.listFolder(folder, path).then(
        (entries): Listing => ({ path, entries: entries?.toSorted(inOrder) }),
        (): Listing => ({ path: path.length > 0 ? path.slice(0, -1) : path }),
      );
      if (!isCurrent) return;
      setListing(next);
      timer = window.setTimeout(() => void refresh(), REFRESH_MILLISECONDS);
    }
    void refresh();
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [vm, folder, path]);

  return [listing, (next) => setListing({ path: next })];
}
