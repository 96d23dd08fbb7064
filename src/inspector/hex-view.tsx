import { ChevronLeft, ChevronRight, Download } from "lucide-react";
import { type ReactNode, useLayoutEffect, useRef, useState } from "react";
import { hex, printable } from "../../worker/inspect/fields.ts";
import { ActionButton } from "../components/action-button.tsx";
import { VERBATIM } from "../components/fields.tsx";
import { IconButton } from "../components/icon-button.tsx";
import { saveFile } from "../components/save-file.ts";
import "./hex-view.css";

const PAGE_BYTES = 256;
/** What a row of 16 bytes needs. A narrower view has rows of 8. */
const WIDE_PIXELS = 560;

interface HexDumpProps {
  bytes: Uint8Array;
  /** What the first byte is numbered. */
  start: number | bigint;
}

export function HexDump({ bytes, start }: HexDumpProps): ReactNode {
  const element = useRef<HTMLPreElement>(null);
  const [rowBytes, setRowBytes] = useState(8);
  useLayoutEffect(() => {
    const pre = element.current!;
    const measure = (): void => setRowBytes(pre.offsetWidth >= WIDE_PIXELS ? 16 : 8);
    const observer = new ResizeObserver(measure);
    observer.observe(pre);
    measure();
    return () => observer.disconnect();
  }, []);

  const digits = Math.max(4, hex(BigInt(start) + BigInt(bytes.length)).length);
  const offsets = Array.from({ length: Math.ceil(bytes.length / rowBytes) }, (_, row) => row * rowBytes);
  return (
    <pre className="hex-dump" ref={element} role="group" aria-label="Bytes in hexadecimal" tabIndex={0}>
      {offsets.map((offset) => {
        const row = bytes.subarray(offset, offset + rowBytes);
        const pairs = Array.from(row, (byte) => hex(byte, 2)).join(" ");
        return (
          <span key={offset}>
            <span>{hex(BigInt(start) + BigInt(offset), digits)}</span> {pairs.padEnd(3 * rowBytes - 1)}{" "}
            <span>{printable(row)}</span>
            {"\n"}
          </span>
        );
      })}
    </pre>
  );
}

interface HexPagerProps {
  size: number;
  onDownload: () => void;
  /** Shows one page, usually as a `HexDump`. */
  children: (offset: number, length: number) => ReactNode;
}

/** Leafs through contents of any size, of which only one page need be at hand. */
export function HexPager({ size, onDownload, children }: HexPagerProps): ReactNode {
  const [typed, setTyped] = useState("0x0");
  const isValid = /^(0x)?[\da-f]*$/i.test(typed.trim());
  const wanted = isValid ? Number.parseInt(typed, 16) || 0 : 0;
  const offset = Math.floor(Math.min(wanted, size - 1) / PAGE_BYTES) * PAGE_BYTES;
  const turn = (pages: number): void => {
    const next = offset + pages * PAGE_BYTES;
    if (next >= 0 && next < size) setTyped(`0x${hex(next)}`);
  };

  if (size === 0) return <p>It is empty.</p>;
  return (
    <div className="hex-view">
      {children(offset, Math.min(PAGE_BYTES, size - offset))}
      <div className="hex-tools">
        <ActionButton icon={Download} label="Download" onPress={onDownload} />
        {size > PAGE_BYTES && (
          <div className="hex-pages">
            <IconButton icon={ChevronLeft} label="Previous bytes" onPress={() => turn(-1)} />
            <input
              className="row-field"
              aria-label="Offset in hexadecimal"
              aria-invalid={!isValid || wanted >= size}
              value={typed}
              onChange={(event) => setTyped(event.target.value)}
              {...VERBATIM}
            />
            <span>of 0x{hex(size)}</span>
            <IconButton icon={ChevronRight} label="Next bytes" onPress={() => turn(1)} />
          </div>
        )}
      </div>
    </div>
  );
}

/** `name` may come from the guest. */
export function saveBytes(name: string, bytes: Uint8Array): void {
  const content = new Blob([bytes.slice()], { type: "application/octet-stream" });
  saveFile(name.replaceAll(/[^\w.-]+/g, "-"), content);
}

export function HexView({ bytes, fileName }: { bytes: Uint8Array; fileName: string }): ReactNode {
  return (
    <HexPager size={bytes.length} onDownload={() => saveBytes(fileName, bytes)}>
      {(offset, length) => <HexDump bytes={bytes.subarray(offset, offset + length)} start={offset} />}
    </HexPager>
  );
}
