import type { ReactNode } from "react";
import { type Field, hex } from "../../worker/inspect/fields.ts";
import { decodePciConfig } from "../../worker/inspect/pci-fields.ts";
import type { BarListing, PciListing } from "../../worker/machine/pci-listing.ts";
import { formatSize } from "../components/format.ts";
import { Answered } from "./answered.tsx";
import { Entry, Sections } from "./entry.tsx";
import { formatAddress } from "./figures.ts";
import { HexView } from "./hex-view.tsx";
import type { TabProps } from "./tabs.ts";
import { useQuery } from "./use-query.ts";

const BAR_KINDS: Record<BarListing["kind"], string> = {
  io: "I/O",
  memory32: "32-bit memory",
  memory64: "64-bit memory",
  rom: "ROM",
};

function describeBar({ index, kind, prefetchable, size, address }: BarListing): Field {
  const place = address === undefined ? "Not mapped" : formatAddress(address, kind === "io" ? 4 : 8);
  const traits = `${formatSize(size)} of ${prefetchable ? "prefetchable " : ""}${BAR_KINDS[kind]}`;
  return [kind === "rom" ? "Expansion ROM" : `BAR ${index}`, `${place}, ${traits}`];
}

function FunctionEntry({ listing }: { listing: PciListing }): ReactNode {
  const place = `${hex(listing.bus, 2)}:${hex(listing.slot, 2)}.${listing.function}`.toLowerCase();
  const identity = `${hex(listing.vendorId, 4)}:${hex(listing.deviceId, 4)}`.toLowerCase();
  const [header, ...capabilities] = decodePciConfig(listing.config);
  const fields = [...listing.bars.map(describeBar), ...header.fields];
  return (
    <Entry name={`${place} ${listing.name}`} note={listing.className ?? ""} figure={identity}>
      <Sections sections={[{ ...header, fields }, ...capabilities]} />
      <HexView bytes={listing.config} fileName={`pci-${place}.bin`} />
    </Entry>
  );
}

export function PciTab({ vm }: TabProps): ReactNode {
  return (
    <Answered vm={vm} reading={useQuery(vm, "pci")}>
      {(functions) =>
        Array.from(new Set(functions.map(({ bus }) => bus)), (bus) => (
          <section key={bus}>
            <h2>PCI bus {bus}</h2>
            <ul className="entries">
              {functions
                .filter((listing) => listing.bus === bus)
                .map((listing) => (
                  <FunctionEntry key={`${listing.slot}.${listing.function}`} listing={listing} />
                ))}
            </ul>
          </section>
        ))
      }
    </Answered>
  );
}
