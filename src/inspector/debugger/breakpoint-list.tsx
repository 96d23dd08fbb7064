import { X } from "lucide-react";
import type { ReactNode } from "react";
import type { Breakpoint, DebugView } from "../../../worker/debug/page-session.ts";
import { nameAddress } from "../../../worker/debug/places.ts";
import { IconButton } from "../../components/icon-button.tsx";
import { formatAddress } from "../figures.ts";
import { AddressForm } from "./address-form.tsx";

function describe({ label, address, hits }: Breakpoint, { images }: DebugView): string {
  if (address === undefined) return "Waits for a driver of this name to be loaded";
  const otherName = label.startsWith("0x") ? nameAddress(address, images) : formatAddress(address);
  const count = ["not hit yet", "hit once"].at(hits) ?? `hit ${hits} times`;
  return otherName ? `${otherName}, ${count}` : count;
}

interface BreakpointListProps {
  view: DebugView;
  onAdd: (text: string) => Promise<void>;
  onRemove: (label: string) => void;
}

export function BreakpointList({ view, onAdd, onRemove }: BreakpointListProps): ReactNode {
  return (
    <section className="debug-section">
      <h2>Breakpoints</h2>
      <AddressForm
        label="New breakpoint"
        placeholder="Address or Driver+offset"
        action="Add"
        onSubmit={(text) => onAdd(text).then(() => "")}
      />
      {view.breakpoints.length === 0 ? (
        <p className="hint">
          Press a line of code to stop there. A driver's name alone means its entry point.
        </p>
      ) : (
        <ul className="rows debug-breakpoints" aria-label="Breakpoints">
          {view.breakpoints.map((breakpoint) => (
            <li key={breakpoint.label} aria-current={breakpoint.label === view.standstill?.hit}>
              <span>
                <strong>{breakpoint.label}</strong>
                <small>{describe(breakpoint, view)}</small>
              </span>
              <IconButton
                icon={X}
                label={`Remove ${breakpoint.label}`}
                onPress={() => onRemove(breakpoint.label)}
              />
            </li>
          ))}
        </ul>
      )}
    </section>
  );
}
