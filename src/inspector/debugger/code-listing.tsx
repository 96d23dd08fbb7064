import { ArrowRight } from "lucide-react";
import type { ReactNode } from "react";
import { GridList, GridListItem } from "react-aria-components";
import type { DebugView } from "../../../worker/debug/page-session.ts";
import { nameAddress } from "../../../worker/debug/places.ts";
import { hex } from "../../../worker/inspect/fields.ts";
import type { Line } from "./disassemble.ts";

function CodeLine({ line, view }: { line: Line; view: DebugView }): ReactNode {
  const { address, bytes, mnemonic, operands, target } = line;
  const isNext = address === view.standstill?.position.address;
  const hasBreakpoint = view.breakpoints.some((breakpoint) => breakpoint.address === address);
  const targetName = target === undefined ? undefined : nameAddress(target, view.images);
  const marks = `${isNext ? ", next to run" : ""}${hasBreakpoint ? ", breakpoint" : ""}`;
  return (
    <GridListItem
      id={hex(address)}
      className="code-line"
      textValue={`${hex(address, 8)} ${mnemonic} ${targetName ?? operands}`.trim() + marks}
      data-next={isNext}
      data-breakpoint={hasBreakpoint}
    >
      <span className="code-mark" />
      <ArrowRight />
      <span className="code-address" title={nameAddress(address, view.images)}>
        {hex(address, 8)}
      </span>
      <span className="code-text">
        <b>{mnemonic}</b> {targetName ?? operands}
      </span>
      <span className="code-bytes">{Array.from(bytes, (byte) => hex(byte, 2)).join(" ")}</span>
    </GridListItem>
  );
}

interface CodeListingProps {
  lines: readonly Line[];
  view: DebugView;
  onToggle: (address: bigint) => void;
}

export function CodeListing({ lines, view, onToggle }: CodeListingProps): ReactNode {
  return (
    <GridList aria-label="Disassembly" onAction={(key) => onToggle(BigInt(`0x${key}`))}>
      {lines.map((line) => (
        <CodeLine key={line.address} line={line} view={view} />
      ))}
    </GridList>
  );
}
