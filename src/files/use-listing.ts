import { useEffect, useState } from "react";
import type { ListedEntry } from "../../worker/browser/protocol.ts";
import type { FolderPath } from "../../worker/files/folder.ts";
import type { Vm } from "../client/vm.ts";
import { poll } from "../components/poll.ts";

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
    const ask = (): Promise<Listing> =>
      vm.listFolder(folder, path).then(
        (entries) => ({ path, entries: entries?.toSorted(inOrder) }),
        () => ({ path: path.length > 0 ? path.slice(0, -1) : path }),
      );
    return poll({ ask, onAnswer: setListing, restAfter: () => REFRESH_MILLISECONDS });
  }, [vm, folder, path]);

  return [listing, (next) => setListing({ path: next })];
}
