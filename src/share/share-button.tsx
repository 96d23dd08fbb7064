import { Share2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import { isPowered } from "../../worker/machine/events.ts";
import type { Vm } from "../client/vm.ts";
import { ActionButton } from "../components/action-button.tsx";
import { saveFile } from "../components/save-file.ts";
import { useStatus } from "../components/use-status.ts";
import { useCatalogue, useController } from "../controller-context.ts";
import { Cancelled } from "../dialogue/dialogue.ts";
import { SnapshotActions } from "../files/snapshot-actions.ts";
import type { Launch } from "../launch/launch.ts";
import { addressesOf } from "./addresses.ts";
import { portableName, siteEntries } from "./export-site.ts";
import { ShareDialog } from "./share-dialog.tsx";
import { zip } from "./zip.ts";

export function ShareButton({ vm, launch }: { vm: Vm; launch: Launch }): ReactNode {
  const controller = useController();
  const { dialogue } = controller;
  const catalogue = useCatalogue();
  const status = useStatus(vm);
  const [addresses, setAddresses] = useState<ReadonlyMap<string, string>>();
  const name = portableName(launch.title);

  const snapshots = new SnapshotActions(controller, vm, launch);
  const exportSite = async (withSnapshot: boolean): Promise<void> => {
    const entries = await siteEntries(launch, catalogue, withSnapshot ? await snapshots.take() : undefined);
    const job = new AbortController();
    const task = { title: `Packing ${name}.zip`, cancel: (): void => job.abort(new Cancelled()) };
    saveFile(
      `${name}.zip`,
      await dialogue.show(task, (onProgress) => zip(entries, { signal: job.signal, onProgress })),
    );
  };

  return (
    <>
      <ActionButton
        icon={Share2}
        label="Share"
        onPress={() => dialogue.attempt(addressesOf(launch.parts, catalogue).then(setAddresses))}
      />
      {addresses && (
        <ShareDialog
          launch={launch}
          addresses={addresses}
          onDownloadSnapshot={isPowered(status) ? () => snapshots.downloadNew() : undefined}
          onExport={(withSnapshot) => dialogue.attempt(exportSite(withSnapshot))}
          onClose={() => setAddresses(undefined)}
        />
      )}
    </>
  );
}
