import { X } from "lucide-react";
import type { ReactNode } from "react";
import { IconButton } from "../components/icon-button.tsx";
import type { Editor } from "./use-draft.ts";

export function FolderList({ editor }: { editor: Editor }): ReactNode {
  const { devices } = editor.draft.config;
  const shares = devices.filter((device) => device.type === "virtio-fs");
  if (shares.length === 0) return null;
  return (
    <ul className="rows" aria-label="Shared folders">
      {shares.map((share) => (
        <li key={share.tag}>
          <span>
            <strong>{share.folder}</strong>
            <small>Shared folder, with the tag {share.tag}</small>
          </span>
          <IconButton
            icon={X}
            label={`Remove ${share.folder}`}
            onPress={() => editor.configure({ devices: devices.filter((device) => device !== share) })}
          />
        </li>
      ))}
    </ul>
  );
}
