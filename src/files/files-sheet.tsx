import type { ReactNode } from "react";
import type { Vm } from "../client/vm.ts";
import type { Launch } from "../launch/launch.ts";
import { PartList } from "./part-list.tsx";
import "./sheet.css";

/** What each of a machine's files was taken for. */
export function FilesSheet({ launch }: { vm: Vm; launch: Launch }): ReactNode {
  return (
    <div className="sheet">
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
