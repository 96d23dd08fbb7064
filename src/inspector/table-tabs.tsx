import type { ReactNode } from "react";
import { decodeAcpiTable, summariseAcpiTable } from "../../worker/inspect/acpi-fields.ts";
import type { Section } from "../../worker/inspect/fields.ts";
import type { GuestTable, Origin } from "../../worker/inspect/guest-tables.ts";
import { decodeSmbiosTable, summariseSmbiosTable } from "../../worker/inspect/smbios-fields.ts";
import type { Vm } from "../client/vm.ts";
import { Answered } from "./answered.tsx";
import { Entry, Sections } from "./entry.tsx";
import { formatAddress } from "./figures.ts";
import { HexView } from "./hex-view.tsx";
import type { TabProps } from "./tabs.ts";
import { useQuery } from "./use-query.ts";

interface Standard {
  readonly query: "acpi" | "smbios";
  readonly title: string;
  readonly summarise: (table: GuestTable) => string;
  readonly decode: (table: GuestTable) => Section[];
  readonly fileName: (table: GuestTable) => string;
}

const ACPI: Standard = {
  query: "acpi",
  title: "ACPI tables",
  summarise: summariseAcpiTable,
  decode: decodeAcpiTable,
  // As acpidump names them.
  fileName: ({ name }) => `${name.toLowerCase()}.dat`,
};

const SMBIOS: Standard = {
  query: "smbios",
  title: "SMBIOS structures",
  summarise: summariseSmbiosTable,
  decode: decodeSmbiosTable,
  fileName: ({ name }) => `smbios-${name.toLowerCase()}.bin`,
};

const ORIGINS: Record<Origin, string> = {
  "system-table": "As the guest has them in its memory, found through the EFI system table.",
  "legacy-anchor": "As the guest has them in its memory, found through the anchor in the BIOS area.",
  search: "As the guest has them in its memory, found by their signature near the top of RAM.",
  "fw-cfg": "The firmware has installed none so far. These are what fw_cfg offers it, with no addresses yet.",
};

function Contents({ standard, table }: { standard: Standard; table: GuestTable }): ReactNode {
  return (
    <>
      <Sections sections={standard.decode(table)} />
      <HexView bytes={table.bytes} fileName={standard.fileName(table)} />
    </>
  );
}

function Tables({ vm, standard }: { vm: Vm; standard: Standard }): ReactNode {
  return (
    <Answered vm={vm} reading={useQuery(vm, standard.query)}>
      {({ origin, tables }) => (
        <section>
          <h2>{standard.title}</h2>
          <p>{ORIGINS[origin]}</p>
          <ul className="entries">
            {tables.map((table, index) => (
              <Entry
                key={`${index} ${table.name}`}
                name={table.name}
                note={standard.summarise(table)}
                figure={table.address === undefined ? "" : formatAddress(table.address)}
              >
                <Contents standard={standard} table={table} />
              </Entry>
            ))}
          </ul>
        </section>
      )}
    </Answered>
  );
}

export function AcpiTab({ vm }: TabProps): ReactNode {
  return <Tables vm={vm} standard={ACPI} />;
}

export function SmbiosTab({ vm }: TabProps): ReactNode {
  return <Tables vm={vm} standard={SMBIOS} />;
}
