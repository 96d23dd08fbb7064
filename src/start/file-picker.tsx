import { HardDrive } from "lucide-react";
import type { ChangeEvent, ReactNode } from "react";
import "./file-picker.css";

interface FilePickerProps {
  dragging: boolean;
  isDisabled: boolean;
  onFiles: (files: File[]) => void;
}

export function FilePicker({ dragging, isDisabled, onFiles }: FilePickerProps): ReactNode {
  const choose = ({ target }: ChangeEvent<HTMLInputElement>): void => {
    const files = [...(target.files ?? [])];
    // Choosing the same file again, perhaps mended, must count as a change.
    target.value = "";
    onFiles(files);
  };
  return (
    <label className="file-picker" data-dragging={dragging || undefined}>
      <HardDrive />
      <strong>{dragging ? "Drop to boot" : "Drop a raw disk or firmware"}</strong>
      <span>
        OVMF may be one image, or CODE and VARS together. Your files are only read: what the guest writes
        lasts until you close the machine.
      </span>
      <span className="button" aria-hidden="true">
        Choose files
      </span>
      <input
        className="visually-hidden"
        type="file"
        multiple
        aria-label="Choose files: a raw disk or firmware"
        disabled={isDisabled}
        onChange={choose}
      />
    </label>
  );
}
