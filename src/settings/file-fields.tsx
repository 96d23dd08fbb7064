import { FilePlus, FolderPlus, Globe, Plus } from "lucide-react";
import { type KeyboardEvent, type ReactNode, useState } from "react";
import { Button } from "react-aria-components";
import { ActionButton } from "../components/action-button.tsx";
import { chooseFiles } from "../components/choose-files.ts";
import { VERBATIM } from "../components/fields.tsx";
import { choosePackedFolder } from "../launch/folders.ts";
import type { Part } from "../launch/launch.ts";
import { isFolderRole, ROLE_NAMES, type Role, roleOf } from "../launch/roles.ts";
import { missingParts, withAddress, withFiles, withMissingChosen } from "./draft.ts";
import type { Editor } from "./use-draft.ts";

function AddressFields({ editor, onDone }: { editor: Editor; onDone: () => void }): ReactNode {
  const [address, setAddress] = useState("");
  const [role, setRole] = useState<Role>("disk");
  const add = (): void => {
    void editor
      .edit((draft) => withAddress(draft, address, role, editor.tools))
      .then((isAdded) => isAdded && onDone());
  };
  const addOnEnter = (event: KeyboardEvent): void => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    add();
  };
  return (
    <div className="settings-line settings-address">
      <input
        className="row-field"
        {...VERBATIM}
        aria-label="Address"
        inputMode="url"
        placeholder="https://"
        autoFocus
        value={address}
        onChange={(event) => setAddress(event.target.value)}
        onKeyDown={addOnEnter}
      />
      <select
        className="row-field"
        aria-label="Use as"
        value={role}
        onChange={(event) => setRole(event.target.value as Role)}
      >
        {Object.entries(ROLE_NAMES).map(([value, name]) => (
          <option key={value} value={value}>
            {name}
          </option>
        ))}
      </select>
      <ActionButton icon={Plus} label="Add" isDisabled={address.trim() === ""} onPress={add} />
    </div>
  );
}

export function AddFiles({ editor }: { editor: Editor }): ReactNode {
  const [isAddingAddress, setAddingAddress] = useState(false);
  const add = (files: File[]): void => void editor.edit((draft) => withFiles(draft, files, editor.tools));
  return (
    <>
      <div className="settings-line">
        <ActionButton icon={FilePlus} label="Add files" onPress={() => chooseFiles(add)} />
        <ActionButton icon={FolderPlus} label="Add a folder" onPress={() => choosePackedFolder(add)} />
        <ActionButton
          icon={Globe}
          label="Add by address"
          onPress={() => setAddingAddress(!isAddingAddress)}
        />
      </div>
      {isAddingAddress && <AddressFields editor={editor} onDone={() => setAddingAddress(false)} />}
    </>
  );
}

/** The files that a pasted command names by their paths. */
export function MissingFiles({ editor }: { editor: Editor }): ReactNode {
  const missing = missingParts(editor.draft);
  const choose = (part: Part): void => {
    const chooser = isFolderRole(roleOf(editor.draft.config, part.key)) ? choosePackedFolder : chooseFiles;
    chooser((files) => void editor.edit((draft) => withMissingChosen(draft, part, files, editor.tools)));
  };
  if (missing.length === 0) return null;
  return (
    <ul className="rows" aria-label="Files to choose">
      {missing.map((part) => (
        <li key={part.key}>
          <span>
            <strong>{part.key}</strong>
            <small>A page can open only the files that you choose.</small>
          </span>
          <Button className="button" aria-label={`Choose ${part.key}`} onPress={() => choose(part)}>
            Choose
          </Button>
        </li>
      ))}
    </ul>
  );
}
