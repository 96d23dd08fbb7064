import { FilePlus, Plus, X } from "lucide-react";
import type { DragEvent, ReactNode } from "react";
import {
  type FirmwareItemConfig,
  firmwareItemWarnings,
  ITEM_NAME_RULE,
  isItemName,
} from "../../worker/config/firmware-data.ts";
import { ActionButton } from "../components/action-button.tsx";
import { chooseFiles } from "../components/choose-files.ts";
import { VERBATIM } from "../components/fields.tsx";
import { IconButton } from "../components/icon-button.tsx";
import { unlessEmpty, unusedItemName } from "../launch/firmware-data.ts";
import { CheckedInput } from "./checked-input.tsx";
import { withItemFiles } from "./draft.ts";
import { Section } from "./section.tsx";
import type { Editor } from "./use-draft.ts";

const MOST_TEXT_ROWS = 6;

interface ItemRowProps {
  items: readonly FirmwareItemConfig[];
  index: number;
  onChange: (items: FirmwareItemConfig[]) => void;
}

function ItemRow({ items, index, onChange }: ItemRowProps): ReactNode {
  const item = items[index];
  const checkName = (name: string): string | undefined => {
    if (!isItemName(name)) return ITEM_NAME_RULE;
    return items.some((other) => other !== item && other.name === name)
      ? "Another item has this name."
      : undefined;
  };
  return (
    <div className="settings-line settings-item">
      <CheckedInput
        className="row-field"
        aria-label={`Name of item ${index + 1}`}
        value={item.name}
        check={checkName}
        onValid={(name) => onChange(items.with(index, { ...item, name }))}
      />
      {item.text === undefined ? (
        <span>{item.file ?? `${item.generator?.type}, ${item.generator?.priority}`}</span>
      ) : (
        <textarea
          className="row-field"
          {...VERBATIM}
          aria-label={`Text of item ${index + 1}`}
          placeholder="Text"
          rows={Math.min(item.text.split("\n").length, MOST_TEXT_ROWS)}
          value={item.text}
          onChange={(event) => onChange(items.with(index, { ...item, text: event.target.value }))}
        />
      )}
      <IconButton
        icon={X}
        label={`Remove ${item.name}`}
        onPress={() => onChange(items.toSpliced(index, 1))}
      />
    </div>
  );
}

export function FwCfgSection({ editor }: { editor: Editor }): ReactNode {
  const { firmwareItems: items = [] } = editor.draft.config;
  const set = (changed: FirmwareItemConfig[]): void =>
    editor.configure({ firmwareItems: unlessEmpty(changed) });
  const addFiles = (files: File[]): void => void editor.edit((draft) => withItemFiles(draft, files));
  const takeDrop = (event: DragEvent<HTMLDetailsElement>): void => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    event.currentTarget.open = true;
    if (event.type === "drop") addFiles([...event.dataTransfer.files]);
  };
  const [warning] = firmwareItemWarnings({ firmwareItems: items });
  return (
    <Section
      heading="fw_cfg items"
      facts={items.map(({ name }) => name)}
      onDragOver={takeDrop}
      onDrop={takeDrop}
    >
      {items.map((_item, index) => (
        <ItemRow key={`${index}/${items.length}`} items={items} index={index} onChange={set} />
      ))}
      <div className="settings-line">
        <ActionButton
          icon={Plus}
          label="Add text"
          onPress={() => set([...items, { name: unusedItemName("item", items), text: "" }])}
        />
        <ActionButton icon={FilePlus} label="Add a file" onPress={() => chooseFiles(addFiles)} />
      </div>
      <p className="hint">
        {warning ? `Warning: ${warning}.` : "Or drop files here. The guest reads them byte for byte."}
      </p>
    </Section>
  );
}
