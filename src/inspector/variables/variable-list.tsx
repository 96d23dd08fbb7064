import { type ReactNode, useState } from "react";
import { hexOfBytes } from "../../../worker/bus/bytes.ts";
import type { Variable } from "../../../worker/firmware/variables/records.ts";
import { ATTRIBUTE, keyOf, type VariableStore } from "../../../worker/firmware/variables/store.ts";

/** As the UEFI shell's `dmpstore` abbreviates them. */
const ABBREVIATIONS = Object.entries({
  NV: ATTRIBUTE.nonVolatile,
  BS: ATTRIBUTE.bootService,
  RT: ATTRIBUTE.runtime,
  HR: ATTRIBUTE.hardwareError,
  AW: ATTRIBUTE.countAuthenticated,
  AT: ATTRIBUTE.timeAuthenticated,
});

function Row({ variable: { name, vendor, attributes, data } }: { variable: Variable }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const flags = ABBREVIATIONS.filter(([, bit]) => attributes & bit).map(([abbreviation]) => abbreviation);
  return (
    <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>
        <strong>{name}</strong>
        <small>
          {vendor} · {flags.join("+")} · {data.length === 1 ? "1 byte" : `${data.length} bytes`}
        </small>
      </summary>
      {isOpen && <code>{hexOfBytes(data).replaceAll(/../g, "$& ")}</code>}
    </details>
  );
}

export function VariableList({ store }: { store: VariableStore }): ReactNode {
  if (store.variables.length === 0) return <p>The store is blank.</p>;
  return (
    <ul className="rows" aria-label="All variables">
      {store.variables.map((variable) => (
        <li key={keyOf(variable)}>
          <Row variable={variable} />
        </li>
      ))}
    </ul>
  );
}
