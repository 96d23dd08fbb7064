import { Settings2 } from "lucide-react";
import { type ReactNode, useEffect, useState } from "react";
import { parseVmConfig } from "../../worker/config/vm-config.ts";
import type { AppController } from "../app-controller.ts";
import { ActionButton } from "../components/action-button.tsx";
import { useCatalogue, useController } from "../controller-context.ts";
import { NEW_MACHINE } from "../launch/assemble.ts";
import type { Catalogue } from "../launch/catalogue.ts";
import type { Launch } from "../launch/launch.ts";
import { createSaved } from "../saved/records.ts";
import { fragmentOfLaunch } from "../share/addresses.ts";
import { withConfig } from "./draft.ts";
import { SettingsDialog } from "./settings-dialog.tsx";

/** Settings outlast a reload: in a saved machine if it has files of the user's, and otherwise in the address. */
function apply(controller: AppController, edited: Launch): void {
  const launch = { ...edited, snapshot: undefined };
  const fragment = fragmentOfLaunch(launch);
  if (launch.savedId) {
    controller.reconfigure(launch);
  } else if (fragment === undefined) {
    const { saved } = controller;
    controller.open(saved.change(() => createSaved(saved, launch, [])));
  } else {
    history.pushState(null, "", fragment);
    controller.reconfigure(launch);
  }
}

interface SettingsProps {
  launch: Launch;
  action: string;
  onClose: () => void;
}

/** The settings form, which starts the machine that it describes. */
export function Settings({ launch, action, onClose }: SettingsProps): ReactNode {
  const controller = useController();
  const catalogue = useCatalogue();

  // Files that are unpacked for the form belong to no saved machine yet, and must not be swept away.
  useEffect(() => {
    let release!: () => void;
    const closed = new Promise<void>((resolve) => (release = resolve));
    controller.dialogue.attempt(controller.saved.change(() => closed));
    return release;
  }, [controller]);

  const applyAndClose = (edited: Launch): void => {
    apply(controller, edited);
    onClose();
  };
  return (
    catalogue && (
      <SettingsDialog
        launch={launch}
        tools={{ catalogue, examiner: controller.saved }}
        action={action}
        onApply={applyAndClose}
        onCancel={onClose}
      />
    )
  );
}

function newMachine(catalogue: Catalogue): Launch {
  const config = parseVmConfig({ ...NEW_MACHINE, firmware: catalogue.defaultFirmware });
  return withConfig({ title: "New machine", config, parts: [] }, config, catalogue);
}

/** Opens the form for `launch`, or without one for a new machine. */
export function SettingsButton({ launch }: { launch?: Launch }): ReactNode {
  const { unsupported } = useController();
  const catalogue = useCatalogue();
  const [editing, setEditing] = useState<Launch>();
  return (
    <>
      <ActionButton
        icon={Settings2}
        label={launch ? "Settings" : "Set up a machine"}
        variant={launch && "quiet"}
        isDisabled={!catalogue || unsupported !== undefined}
        onPress={() => setEditing(launch ?? newMachine(catalogue!))}
      />
      {editing && (
        <Settings
          launch={editing}
          action={launch ? "Apply and restart" : "Start"}
          onClose={() => setEditing(undefined)}
        />
      )}
    </>
  );
}
