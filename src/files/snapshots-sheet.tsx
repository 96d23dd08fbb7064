import { Camera, Download, Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Button } from "react-aria-components";
import { isPowered } from "../../worker/machine/events.ts";
import type { SavedSnapshot } from "../../worker/browser/storage/record.ts";
import type { Vm } from "../client/vm.ts";
import { ActionButton } from "../components/action-button.tsx";
import { formatSize, formatTime } from "../components/format.ts";
import { IconButton } from "../components/icon-button.tsx";
import { Question, Submit } from "../components/question.tsx";
import { useObservable } from "../components/use-observable.ts";
import { useStatus } from "../components/use-status.ts";
import { useController } from "../controller-context.ts";
import type { Launch } from "../launch/launch.ts";
import { SnapshotActions } from "./snapshot-actions.ts";
import "./sheet.css";

const QUESTIONS = {
  Restore:
    "The machine goes back to this moment, and its disks and shared folders with it. What was written to them since is lost, unless another snapshot holds it.",
  Delete: "The snapshot will be gone for good. The machine stays as it is.",
};

function SnapshotRow({
  snapshot,
  actions,
}: {
  snapshot: SavedSnapshot;
  actions: SnapshotActions;
}): ReactNode {
  const [asking, setAsking] = useState<keyof typeof QUESTIONS>();
  const time = formatTime(snapshot.savedAt, "medium");
  const confirm = (): void => {
    if (asking === "Restore") actions.restore(snapshot);
    else actions.remove(snapshot);
    setAsking(undefined);
  };
  return (
    <li>
      <span>
        <strong>{time}</strong>
        <small>{formatSize(snapshot.size)}</small>
      </span>
      <Button className="button" onPress={() => setAsking("Restore")}>
        Restore
      </Button>
      <IconButton icon={Download} label="Download" onPress={() => actions.download(snapshot)} />
      <IconButton icon={Trash2} label="Delete" onPress={() => setAsking("Delete")} />
      {asking && (
        <Question
          title={`${asking} the snapshot of ${time}?`}
          onCancel={() => setAsking(undefined)}
          onSubmit={confirm}
          answers={<Submit>{asking}</Submit>}
        >
          <p>{QUESTIONS[asking]}</p>
        </Question>
      )}
    </li>
  );
}

export function SnapshotsSheet({ vm, launch }: { vm: Vm; launch: Launch }): ReactNode {
  const controller = useController();
  const status = useStatus(vm);
  const isBusy = useObservable(controller.dialogue.task) !== undefined;
  const machines = useObservable(controller.saved.listing)?.machines;
  const snapshots = machines?.find(({ id }) => id === launch.savedId)?.record?.snapshots ?? [];
  const actions = new SnapshotActions(controller, vm, launch);
  const isDisabled = !isPowered(status);
  const unlessBusy = (action: () => void) => () => isBusy || action();
  return (
    <div className="sheet">
      <section>
        <h2>Snapshots</h2>
        <p>
          A snapshot holds the whole machine at one moment, with its shared folders and all that was written
          to its disks.
          {!launch.savedId && " Saving one makes this a saved machine."}
        </p>
        <div className="sheet-buttons">
          <ActionButton
            icon={Camera}
            label="Save a snapshot"
            isDisabled={isDisabled}
            onPress={unlessBusy(() => actions.save())}
          />
          <ActionButton
            icon={Download}
            label="Download one"
            variant="quiet"
            isDisabled={isDisabled}
            onPress={unlessBusy(() => actions.downloadNew())}
          />
        </div>
        {snapshots.length > 0 && (
          <ul className="rows">
            {snapshots.toReversed().map((snapshot) => (
              <SnapshotRow key={snapshot.entry} snapshot={snapshot} actions={actions} />
            ))}
          </ul>
        )}
      </section>
    </div>
  );
}
