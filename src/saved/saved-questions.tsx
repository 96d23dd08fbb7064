import { type ReactNode, useState } from "react";
import type { ExportFormat } from "../../worker/block/export.ts";
import { Question, Submit } from "../components/question.tsx";
import type { SavedActions } from "./saved-actions.ts";

const LONGEST_NAME = 200;

interface QuestionProps {
  name: string;
  actions: SavedActions;
  onClose: () => void;
}

export function RenameQuestion({ name, actions, onClose }: QuestionProps): ReactNode {
  const [text, setText] = useState(name);
  const rename = (): void => {
    actions.rename(text.trim());
    onClose();
  };
  return (
    <Question title={`Rename ${name}`} onCancel={onClose} onSubmit={rename} answers={<Submit>Rename</Submit>}>
      <label className="question-field">
        Name
        <input
          className="row-field"
          value={text}
          required
          pattern=".*\S.*"
          maxLength={LONGEST_NAME}
          autoFocus
          onFocus={({ target }) => target.select()}
          onChange={({ target }) => setText(target.value)}
        />
      </label>
    </Question>
  );
}

export function DeleteQuestion({ name, actions, onClose }: QuestionProps): ReactNode {
  const remove = (): void => {
    actions.remove();
    onClose();
  };
  return (
    <Question
      title={`Delete ${name}?`}
      onCancel={onClose}
      onSubmit={remove}
      answers={<Submit>Delete</Submit>}
    >
      <p>
        Its settings, its snapshots and all that its guest wrote will be gone for good. The files on your
        computer stay as they are.
      </p>
    </Question>
  );
}

export function DownloadQuestion({
  name,
  actions,
  onClose,
  disks,
}: QuestionProps & { disks: string[] }): ReactNode {
  const [disk, setDisk] = useState(disks[0]);
  const [format, setFormat] = useState<ExportFormat>("qcow2");
  const download = (): void => {
    actions.downloadDisk(disk, format);
    onClose();
  };
  return (
    <Question
      title={`Download a disk of ${name}`}
      onCancel={onClose}
      onSubmit={download}
      answers={<Submit>Download</Submit>}
    >
      <p>The image stands alone, and holds all that the guest wrote.</p>
      <label className="question-field">
        Disk
        <select className="row-field" value={disk} onChange={({ target }) => setDisk(target.value)}>
          {disks.map((key) => (
            <option key={key} value={key}>
              {key}
            </option>
          ))}
        </select>
      </label>
      <label className="question-field">
        Format
        <select
          className="row-field"
          value={format}
          onChange={({ target }) => setFormat(target.value as ExportFormat)}
        >
          <option value="qcow2">qcow2, which leaves out empty space</option>
          <option value="raw">Raw</option>
        </select>
      </label>
    </Question>
  );
}
