import { ArrowUp, Download, FilePlus, FolderOpen } from "lucide-react";
import { type DragEvent, type ReactNode, useRef, useState } from "react";
import type { ListedEntry } from "../../worker/browser/protocol.ts";
import type { Vm } from "../client/vm.ts";
import { ActionButton } from "../components/action-button.tsx";
import { chooseFiles } from "../components/choose-files.ts";
import { formatSize } from "../components/format.ts";
import { IconButton } from "../components/icon-button.tsx";
import { Question, Submit } from "../components/question.tsx";
import { saveFile } from "../components/save-file.ts";
import { useController } from "../controller-context.ts";
import { type Brought, broughtByDrop, contentsOf } from "../launch/brought.ts";
import { useListing } from "./use-listing.ts";

const MOST_ROWS = 500;
const KIND_NAMES = { directory: "Folder", link: "Symbolic link" };

function EntryRow({ entry, onPress }: { entry: ListedEntry; onPress: () => void }): ReactNode {
  const { name, kind, size } = entry;
  return (
    <li>
      <span>
        <strong>{name}</strong>
        <small>{kind === "file" ? formatSize(size) : KIND_NAMES[kind]}</small>
      </span>
      {kind === "directory" && <IconButton icon={FolderOpen} label={`Open ${name}`} onPress={onPress} />}
      {kind === "file" && <IconButton icon={Download} label={`Download ${name}`} onPress={onPress} />}
    </li>
  );
}

interface Replacement {
  readonly names: readonly string[];
  readonly proceed: () => void;
}

function ReplaceQuestion({ names, proceed, onClose }: Replacement & { onClose: () => void }): ReactNode {
  const submit = (): void => {
    proceed();
    onClose();
  };
  return (
    <Question
      title={
        names.length === 1 ? `Replace ${names[0]}?` : `Replace ${names[0]} and ${names.length - 1} more?`
      }
      onCancel={onClose}
      onSubmit={submit}
      answers={<Submit>Replace</Submit>}
    >
      <p>Files of the same name in the shared folder will be gone for good.</p>
    </Question>
  );
}

/** Lists a shared folder, takes what is dropped on it, and downloads from it. */
export function FolderSection({ vm, folder, tag }: { vm: Vm; folder: string; tag: string }): ReactNode {
  const { dialogue } = useController();
  const [{ path, entries }, goTo] = useListing(vm, folder);
  const [dragging, setDragging] = useState(false);
  const [replacement, setReplacement] = useState<Replacement>();
  const heading = useRef<HTMLHeadingElement>(null);

  async function add(brought: Brought): Promise<void> {
    // The list on show may be out of date, or not there yet.
    const present = new Set((await vm.listFolder(folder, path))?.map(({ name }) => name));
    const proceed = (): void => dialogue.attempt(vm.addToFolder(folder, path, contentsOf(brought)));
    const names = [...brought.files, ...brought.folders]
      .map(({ name }) => name)
      .filter((name) => present.has(name));
    if (names.length > 0) setReplacement({ names, proceed });
    else proceed();
  }

  function drag(event: DragEvent): void {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    setDragging(event.type === "dragover");
    if (event.type === "drop") dialogue.attempt(broughtByDrop(event.dataTransfer).then(add));
  }

  /** The button that was pressed is about to go. */
  function open(directory: readonly string[]): void {
    goTo(directory);
    heading.current?.focus();
  }

  function press({ name, kind }: ListedEntry): void {
    if (kind === "directory") open([...path, name]);
    else
      dialogue.attempt(
        vm.readFromFolder(folder, [...path, name]).then((blob) => blob && saveFile(name, blob)),
      );
  }

  return (
    <section
      aria-label={`Shared folder ${folder}`}
      data-dragging={dragging || undefined}
      onDragOver={drag}
      onDragLeave={drag}
      onDrop={drag}
    >
      <h2 ref={heading} tabIndex={-1}>
        {[folder, ...path].join(" / ")}
      </h2>
      <p>
        Drop files here to give them to the guest. The UEFI shell lists the folder with <code>map</code>, and
        Linux mounts it with <code>mount -t virtiofs {tag} /mnt</code>.
      </p>
      <div className="sheet-buttons">
        <ActionButton
          icon={FilePlus}
          label="Add files"
          onPress={() => chooseFiles((files) => dialogue.attempt(add({ files, folders: [] })))}
        />
        {path.length > 0 && (
          <ActionButton icon={ArrowUp} label="Up" onPress={() => open(path.slice(0, -1))} />
        )}
      </div>
      <ul className="rows">
        {entries?.slice(0, MOST_ROWS).map((entry) => (
          <EntryRow key={entry.name} entry={entry} onPress={() => press(entry)} />
        ))}
        {entries?.length === 0 && <li>This folder is empty.</li>}
        {entries && entries.length > MOST_ROWS && <li>And {entries.length - MOST_ROWS} more.</li>}
      </ul>
      {replacement && <ReplaceQuestion {...replacement} onClose={() => setReplacement(undefined)} />}
    </section>
  );
}
