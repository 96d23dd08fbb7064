import { HardDrive } from "lucide-react";
import { type ChangeEvent, type ReactNode, useId } from "react";
import { Button } from "react-aria-components";
import { chooseFiles } from "../components/choose-files.ts";
import { type Brought, broughtByChoice } from "../launch/brought.ts";
import "./file-picker.css";

interface FilePickerProps {
  dragging: boolean;
  isDisabled: boolean;
  onBring: (brought: Brought) => void;
}

export function FilePicker({ dragging, isDisabled, onBring }: FilePickerProps): ReactNode {
  const inputId = useId();
  const bring = (files: File[]): void => onBring(broughtByChoice(files));
  const choose = ({ target }: ChangeEvent<HTMLInputElement>): void => {
    const files = [...(target.files ?? [])];
    // Choosing the same file again, perhaps mended, must count as a change.
    target.value = "";
    bring(files);
  };
  return (
    <div className="file-picker" data-dragging={dragging || undefined}>
      <HardDrive />
      <strong>{dragging ? "Drop to boot" : "Drop a disk, an ISO or a folder"}</strong>
      <p>
        Or a floppy, firmware, a kernel, an EFI application or a snapshot, packed or not. Your files are only
        read: what the guest writes is saved in this browser.
      </p>
      <div className="file-picker-buttons">
        <input
          id={inputId}
          className="visually-hidden"
          type="file"
          multiple
          disabled={isDisabled}
          onChange={choose}
        />
        <label className="button" htmlFor={inputId}>
          Choose files
        </label>
        <Button
          className="button"
          data-variant="quiet"
          isDisabled={isDisabled}
          onPress={() => chooseFiles(bring, { folder: true })}
        >
          Choose a folder
        </Button>
      </div>
    </div>
  );
}
