import { LocateFixed } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { DebugView } from "../../../worker/debug/page-session.ts";
import type { Query, QueryArguments } from "../../../worker/inspect/queries.ts";
import type { Vm } from "../../client/vm.ts";
import { IconButton } from "../../components/icon-button.tsx";
import { Notice } from "../../components/notice.tsx";
import { useObservable } from "../../components/use-observable.ts";
import { Answered } from "../answered.tsx";
import { formatAddress } from "../figures.ts";
import { ImageList } from "../image-list.tsx";
import { Registers } from "../registers-tab.tsx";
import type { TabProps } from "../tabs.ts";
import { useQuery } from "../use-query.ts";
import { AddressForm } from "./address-form.tsx";
import { BreakpointList } from "./breakpoint-list.tsx";
import { CodeListing } from "./code-listing.tsx";
import { MemoryView } from "./memory-view.tsx";
import { RunControls } from "./run-controls.tsx";
import { useListing } from "./use-listing.ts";
import "./debugger.css";

interface DebuggerProps {
  vm: Vm;
  view: DebugView;
  refresh: () => void;
  /** Without an address, the listing follows the CPU. */
  showCode: (address?: bigint) => void;
}

function Debugger({ vm, view, refresh, showCode }: DebuggerProps): ReactNode {
  const { status } = useObservable(vm.state);
  const { standstill, images, breakpoints } = view;
  const { lines, next, problem } = useListing(standstill);

  const command = <Name extends Query>(name: Name, ...rest: QueryArguments<Name>): Promise<void> =>
    vm.inspect(name, ...rest).then(refresh);
  const follow = (movement: Promise<void>): void => void movement.then(() => showCode());
  const stepOver = (): Promise<void> =>
    next?.isLengthy ? command("runTo", next.address + BigInt(next.bytes.length)) : command("step");
  const toggle = (address: bigint): void => {
    const existing = breakpoints.filter((breakpoint) => breakpoint.address === address);
    for (const { label } of existing) void command("removeBreakpoint", label);
    if (existing.length === 0) void command("addBreakpoint", formatAddress(address));
  };
  const goTo = async (text: string): Promise<string> => {
    showCode(text.trim() ? await vm.inspect("locate", text) : undefined);
    return "";
  };

  return (
    <>
      <RunControls
        view={view}
        isOff={status === "off"}
        onPause={() => follow(vm.pause())}
        onContinue={() => follow(vm.resume())}
        onStep={() => follow(command("step"))}
        onStepOver={() => follow(stepOver())}
        onRestart={() => follow(command("restartPaused"))}
        onChooseCpu={(cpu) => follow(command("chooseCpu", cpu))}
      />
      <section className="debug-section">
        <div className="code-listing">
          {problem && <Notice>{problem}</Notice>}
          {!standstill && <p>Code shows here while the machine is paused.</p>}
          {lines?.length === 0 && <p>No RAM or ROM is mapped at this address.</p>}
          {lines && lines.length > 0 && <CodeListing lines={lines} view={view} onToggle={toggle} />}
        </div>
        <AddressForm label="Code address" placeholder="Other code, by address" action="Go" onSubmit={goTo}>
          {standstill?.isElsewhere && (
            <IconButton icon={LocateFixed} label="Back to the next instruction" onPress={() => showCode()} />
          )}
        </AddressForm>
      </section>
      <BreakpointList
        view={view}
        onAdd={(text) => command("addBreakpoint", text)}
        onRemove={(label) => void command("removeBreakpoint", label)}
      />
      <MemoryView vm={vm} images={images} />
      {standstill && (
        <section>
          <h2>Registers</h2>
          <Registers listing={standstill.registers} />
        </section>
      )}
      {images.length > 0 && <ImageList images={images} />}
    </>
  );
}

export function DebuggerTab({ vm }: TabProps): ReactNode {
  const [codeAddress, setCodeAddress] = useState<bigint>();
  const reading = useQuery(vm, "debugView", codeAddress === undefined ? "" : formatAddress(codeAddress));
  return (
    <Answered vm={vm} reading={reading}>
      {(view) => <Debugger vm={vm} view={view} refresh={reading.refresh} showCode={setCodeAddress} />}
    </Answered>
  );
}
