import type { ReactNode } from "react";
import type { AddressRange } from "../../worker/machine/inspection.ts";
import { formatSize } from "../components/format.ts";
import { Answered } from "./answered.tsx";
import { formatAddress } from "./figures.ts";
import type { TabProps } from "./tabs.ts";
import { useQuery } from "./use-query.ts";

const KINDS: Record<AddressRange["kind"], string> = { ram: "RAM", rom: "ROM", device: "Device" };

interface RangesProps {
  title: string;
  ranges: readonly AddressRange[];
  digits: number;
}

function Ranges({ title, ranges, digits }: RangesProps): ReactNode {
  return (
    <section>
      <h2>{title}</h2>
      <table className="figures" aria-label={title}>
        <thead>
          <tr>
            <th>Name</th>
            <th className="optional">Kind</th>
            <th className="amount">First</th>
            <th className="amount optional">Last</th>
            <th className="amount">Size</th>
          </tr>
        </thead>
        <tbody>
          {ranges.map(({ name, kind, start, size }) => (
            <tr key={start}>
              <th scope="row">{name}</th>
              <td className="optional">{KINDS[kind]}</td>
              <td className="amount">{formatAddress(start, digits)}</td>
              <td className="amount optional">{formatAddress(start + size - 1, digits)}</td>
              <td className="amount">{formatSize(size)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}

export function MemoryTab({ vm }: TabProps): ReactNode {
  return (
    <Answered vm={vm} reading={useQuery(vm, "maps")}>
      {({ memory, ports }) => (
        <>
          <Ranges title="Physical memory" ranges={memory} digits={8} />
          <Ranges title="I/O ports" ranges={ports} digits={4} />
        </>
      )}
    </Answered>
  );
}
