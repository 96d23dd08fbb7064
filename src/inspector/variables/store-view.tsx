import { Download } from "lucide-react";
import { type ReactNode, useMemo } from "react";
import { UserError } from "../../../worker/bus/user-error.ts";
import type { NamedBytes } from "../../../worker/firmware/description.ts";
import { attempt } from "../../../worker/firmware/variables/attempt.ts";
import { VariableStore } from "../../../worker/firmware/variables/store.ts";
import { ActionButton } from "../../components/action-button.tsx";
import { formatSize } from "../../components/format.ts";
import { Notice } from "../../components/notice.tsx";
import { saveFile } from "../../components/save-file.ts";
import { BootList } from "./boot-list.tsx";
import { type ApplyChange, KeysSection } from "./keys-section.tsx";
import { VariableList } from "./variable-list.tsx";
import "../../files/sheet.css";
import "./store-view.css";

interface StoreViewProps {
  image: NamedBytes;
  onChange?: ApplyChange;
}

/** A store that can't be decoded can still be downloaded, with all of its flash image. */
function download(image: NamedBytes, store: VariableStore | UserError): void {
  const bytes = store instanceof UserError ? image.bytes : store.varsFile;
  const stem = image.name.replace(/\.\w+$/, "");
  saveFile(
    bytes.length < image.bytes.length ? `${stem}_VARS.fd` : `${stem}.fd`,
    new Blob([new Uint8Array(bytes)]),
  );
}

function usageOf({ image, usedBytes, capacity, deadRecords }: VariableStore): string {
  const dead =
    deadRecords > 0 ? `, with ${deadRecords} deleted ${deadRecords === 1 ? "record" : "records"}` : "";
  return `${image.name}: ${formatSize(usedBytes)} used of ${formatSize(capacity)}${dead}.`;
}

export function StoreView({ image, onChange }: StoreViewProps): ReactNode {
  const store = useMemo(() => attempt(() => new VariableStore(image)), [image]);
  return (
    <div className="sheet variables">
      <div className="variables-heading">
        {store instanceof UserError ? <Notice>{store.message}</Notice> : <p>{usageOf(store)}</p>}
        <ActionButton icon={Download} label="Download VARS" onPress={() => download(image, store)} />
      </div>
      {store instanceof VariableStore && (
        <>
          <section>
            <h2>Boot entries</h2>
            <BootList store={store} />
          </section>
          <KeysSection store={store} onChange={onChange} />
          <section>
            <h2>All variables</h2>
            <VariableList store={store} />
          </section>
        </>
      )}
    </div>
  );
}
