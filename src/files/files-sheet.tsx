import type { ReactNode } from "react";
import type { Vm } from "../client/vm.ts";
import type { Launch } from "../launch/launch.ts";
import { DiscList } from "./disc-list.tsx";
import { FolderSection } from "./folder-section.tsx";
import { PartList } from "./part-list.tsx";
import "./sheet.css";

/** What each of a machine's files was taken for. */
export function FilesSheet({ vm, launch }: { vm: Vm; launch: Launch }): ReactNode {
  return (
    <div className="sheet">
      {launch.config.devices
        .filter((device) => device.type === "virtio-fs")
        .map(({ folder, tag }) => (
          <FolderSection key={tag} vm={vm} folder={folder} tag={tag} />
        ))}
      <DiscList vm={vm} launch={launch} />
      <section>
        <h2>Files</h2>
        <PartList launch={launch} />
        <p>
          No file is changed.{" "}
          {launch.savedId
            ? "What the guest writes is saved in this browser."
            : "What the guest writes lasts until you close the machine or reload the page."}
        </p>
      </section>
    </div>
  );
}
