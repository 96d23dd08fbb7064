import { Copy, Download, Ellipsis, KeyRound, Pencil, Settings2, Trash2 } from "lucide-react";
import { lazy, type ReactNode, Suspense, useState } from "react";
import { Button, Menu, MenuItem, MenuTrigger, Popover } from "react-aria-components";
import type { SavedMachine } from "../../worker/browser/storage/protocol.ts";
import { MIB } from "../../worker/bus/layout.ts";
import type { AppController } from "../app-controller.ts";
import { formatSize, formatTime } from "../components/format.ts";
import { useObservable } from "../components/use-observable.ts";
import type { Launch } from "../launch/launch.ts";
import { Settings } from "../settings/settings.tsx";
import { disksOf, SavedActions, type SavedVariables } from "./saved-actions.ts";
import { DeleteQuestion, DownloadQuestion, RenameQuestion } from "./saved-questions.tsx";
import "./saved-list.css";

const VariablesDialog = lazy(() => import("./variables-dialog.tsx"));

const UNREADABLE_NAME = "Unreadable machine";

type Asking = "rename" | "download" | "delete" | undefined;

interface RowProps {
  machine: SavedMachine;
  controller: AppController;
}

function detailsOf({ record, problem, bytes }: SavedMachine): string {
  const stored = `${formatSize(bytes)} stored`;
  if (!record) return `${problem} ${stored}`;
  return `${formatTime(record.lastUsed)} · ${formatSize(record.config.memoryMiB * MIB)} of RAM · ${stored}`;
}

function SavedRow({ machine, controller }: RowProps): ReactNode {
  const { id, record } = machine;
  const name = record?.name ?? UNREADABLE_NAME;
  const disks = record ? disksOf(record) : [];
  const actions = new SavedActions(controller.saved, controller.dialogue, id, name);
  const [asking, setAsking] = useState<Asking>();
  const [editing, setEditing] = useState<Launch>();
  const edit = (): void => controller.dialogue.attempt(controller.launcher.reopen(id).then(setEditing));
  const [variables, setVariables] = useState<SavedVariables>();
  const showVariables = (): void => controller.dialogue.attempt(actions.openVariables().then(setVariables));
  const question = { name, actions, onClose: () => setAsking(undefined) };
  return (
    <li>
      <Button
        className="saved-open"
        isDisabled={!record || controller.unsupported !== undefined}
        onPress={() => controller.openSaved(id)}
      >
        <strong>{name}</strong>
        <small>{detailsOf(machine)}</small>
      </Button>
      <MenuTrigger>
        <Button className="button" data-variant="quiet" aria-label={`More for ${name}`}>
          <Ellipsis />
        </Button>
        <Popover className="saved-menu" placement="bottom end">
          <Menu>
            <MenuItem isDisabled={!record} onAction={edit}>
              <Settings2 /> Settings
            </MenuItem>
            <MenuItem isDisabled={record?.config.firmware.type !== "flash"} onAction={showVariables}>
              <KeyRound /> UEFI variables
            </MenuItem>
            <MenuItem isDisabled={!record} onAction={() => setAsking("rename")}>
              <Pencil /> Rename
            </MenuItem>
            <MenuItem isDisabled={!record} onAction={() => actions.duplicate()}>
              <Copy /> Duplicate
            </MenuItem>
            <MenuItem isDisabled={disks.length === 0} onAction={() => setAsking("download")}>
              <Download /> Download a disk
            </MenuItem>
            <MenuItem onAction={() => setAsking("delete")}>
              <Trash2 /> Delete
            </MenuItem>
          </Menu>
        </Popover>
      </MenuTrigger>
      {editing && <Settings launch={editing} action="Save and start" onClose={() => setEditing(undefined)} />}
      {variables && (
        <Suspense>
          <VariablesDialog name={name} variables={variables} onClose={() => setVariables(undefined)} />
        </Suspense>
      )}
      {asking === "rename" && <RenameQuestion {...question} />}
      {asking === "download" && <DownloadQuestion {...question} disks={disks} />}
      {asking === "delete" && <DeleteQuestion {...question} />}
    </li>
  );
}

export function SavedList({ controller }: { controller: AppController }): ReactNode {
  const listing = useObservable(controller.saved.listing);
  if (!listing || listing.machines.length === 0) {
    return null;
  }
  return (
    <section className="saved" aria-labelledby="saved-heading">
      <h2 id="saved-heading">Your machines</h2>
      <p>
        {formatSize(listing.usedBytes)} used of {formatSize(listing.quotaBytes)}
      </p>
      <ul className="rows">
        {listing.machines.map((machine) => (
          <SavedRow key={machine.id} machine={machine} controller={controller} />
        ))}
      </ul>
    </section>
  );
}
