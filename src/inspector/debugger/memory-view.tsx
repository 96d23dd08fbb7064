import { ChevronLeft, ChevronRight } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Space } from "../../../worker/debug/page-session.ts";
import { nameAddress } from "../../../worker/debug/places.ts";
import type { LoadedImage } from "../../../worker/inspect/boot-timeline.ts";
import type { Vm } from "../../client/vm.ts";
import { IconButton } from "../../components/icon-button.tsx";
import { Answered } from "../answered.tsx";
import { formatAddress } from "../figures.ts";
import { HexDump } from "../hex-view.tsx";
import { useQuery } from "../use-query.ts";
import { AddressForm } from "./address-form.tsx";

const PAGE_BYTES = 128;

interface MemoryViewProps {
  vm: Vm;
  images: readonly LoadedImage[];
}

interface MemoryPageProps extends MemoryViewProps {
  place: string;
  space: Space;
  onMove: (place: string) => void;
}

function MemoryPage({ vm, images, place, space, onMove }: MemoryPageProps): ReactNode {
  const turn = (from: bigint, pages: number): void =>
    onMove(formatAddress(BigInt.asUintN(64, from + BigInt(pages * PAGE_BYTES))));
  return (
    <Answered vm={vm} reading={useQuery(vm, "debugMemory", place, space, PAGE_BYTES)}>
      {({ address, bytes }) => (
        <>
          <HexDump bytes={bytes} start={address} />
          <div className="hex-pages">
            <IconButton icon={ChevronLeft} label="Previous bytes" onPress={() => turn(address, -1)} />
            <IconButton icon={ChevronRight} label="Next bytes" onPress={() => turn(address, 1)} />
            {nameAddress(address, images)}
          </div>
        </>
      )}
    </Answered>
  );
}

export function MemoryView(props: MemoryViewProps): ReactNode {
  const [place, setPlace] = useState("");
  const [space, setSpace] = useState<Space>("linear");
  const show = (text: string): Promise<string> => {
    setPlace(text.trim());
    return Promise.resolve(text);
  };
  return (
    <section className="debug-section">
      <h2>Memory</h2>
      <AddressForm label="Memory address" placeholder="Address or register" action="Show" onSubmit={show}>
        <select
          className="row-field"
          aria-label="Kind of address"
          value={space}
          onChange={(event) => setSpace(event.target.value as Space)}
        >
          <option value="linear">Linear</option>
          <option value="physical">Physical</option>
        </select>
      </AddressForm>
      {place && <MemoryPage {...props} place={place} space={space} onMove={setPlace} />}
    </section>
  );
}
