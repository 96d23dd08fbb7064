import type { ReactNode } from "react";
import type { Answer } from "../../worker/inspect/queries.ts";
import type { Vm } from "../client/vm.ts";
import { formatSize } from "../components/format.ts";
import { useController } from "../controller-context.ts";
import { Answered } from "./answered.tsx";
import { Entry } from "./entry.tsx";
import { formatAddress } from "./figures.ts";
import { HexDump, HexPager, saveBytes } from "./hex-view.tsx";
import type { TabProps } from "./tabs.ts";
import { useQuery } from "./use-query.ts";

type Item = Answer<"firmwareItems">[number];

interface PageProps {
  vm: Vm;
  item: Item;
  offset: number;
  length: number;
}

function Page({ vm, item, offset, length }: PageProps): ReactNode {
  return (
    <Answered vm={vm} reading={useQuery(vm, "firmwareItem", item.key, offset, length)}>
      {(page) => <HexDump bytes={page.bytes} start={page.offset} />}
    </Answered>
  );
}

function ItemEntry({ vm, item }: { vm: Vm; item: Item }): ReactNode {
  const { dialogue } = useController();
  const name = item.path ?? item.keyName ?? "Unnamed";
  const download = async (): Promise<void> => {
    const whole = await vm.inspect("firmwareItem", item.key, 0, item.size);
    if (whole) saveBytes(name.includes(".") ? name : `${name}.bin`, whole.bytes);
  };
  const note = formatSize(item.size) + (item.writable ? ", writable" : "");
  return (
    <Entry name={name} note={note} figure={formatAddress(item.key, 4)}>
      <HexPager size={item.size} onDownload={() => dialogue.attempt(download())}>
        {(offset, length) => <Page vm={vm} item={item} offset={offset} length={length} />}
      </HexPager>
    </Entry>
  );
}

function ItemList({ vm, title, items }: { vm: Vm; title: string; items: readonly Item[] }): ReactNode {
  return (
    <section>
      <h2>{title}</h2>
      <ul className="entries">
        {items.map((item) => (
          <ItemEntry key={item.key} vm={vm} item={item} />
        ))}
      </ul>
    </section>
  );
}

export function FwCfgTab({ vm }: TabProps): ReactNode {
  return (
    <Answered vm={vm} reading={useQuery(vm, "firmwareItems")}>
      {(items) => (
        <>
          <ItemList vm={vm} title="Files" items={items.filter(({ path }) => path !== undefined)} />
          <ItemList vm={vm} title="Numbered items" items={items.filter(({ path }) => path === undefined)} />
        </>
      )}
    </Answered>
  );
}
