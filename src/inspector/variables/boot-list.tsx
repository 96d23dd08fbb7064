import type { ReactNode } from "react";
import { UserError } from "../../../worker/bus/user-error.ts";
import { attempt } from "../../../worker/firmware/variables/attempt.ts";
import { type BootEntry, bootEntries } from "../../../worker/firmware/variables/boot-entries.ts";
import type { VariableStore } from "../../../worker/firmware/variables/store.ts";
import { Notice } from "../../components/notice.tsx";

function Entry({ entry: { name, isInOrder, isNext, option } }: { entry: BootEntry }): ReactNode {
  if (option instanceof UserError) return <Notice>{option.message}</Notice>;
  const notes = [
    name,
    isNext && "boots next",
    !isInOrder && "not in BootOrder",
    !option.isActive && "inactive",
    option.isHidden && "hidden",
    option.optionalData.length > 0 && `${option.optionalData.length} bytes of options`,
  ];
  return (
    <div>
      <strong>{option.description}</strong>
      <small>{notes.filter(Boolean).join(" · ")}</small>
      <code>{option.devicePath}</code>
    </div>
  );
}

export function BootList({ store }: { store: VariableStore }): ReactNode {
  const entries = attempt(() => bootEntries(store));
  if (entries instanceof UserError) return <Notice>{entries.message}</Notice>;
  if (entries.length === 0) return <p>None yet. The firmware adds them when it first boots.</p>;
  return (
    <ol className="rows" aria-label="Boot entries">
      {entries.map((entry) => (
        <li key={entry.name}>
          <Entry entry={entry} />
        </li>
      ))}
    </ol>
  );
}
