import { useEffect, useState } from "react";
import type { Standstill } from "../../../worker/debug/page-session.ts";
import type { Reading } from "../use-query.ts";
import type { disassemble, Line } from "./disassemble.ts";

const LINES = 14;
/** The listing stands still under the stepping CPU until so few lines are left below it. */
const LINES_AHEAD = 3;
const UNAVAILABLE = "The disassembler could not be loaded. Check the connection, then reload.";

type Disassemble = typeof disassemble;

function useDisassembler(): Reading<Disassemble> {
  const [reading, setReading] = useState<Reading<Disassemble>>({});
  useEffect(() => {
    import("./disassemble.ts").then(
      (module) => setReading({ value: module.disassemble }),
      () => setReading({ problem: UNAVAILABLE }),
    );
  }, []);
  return reading;
}

function linesFrom(address: bigint, { code, position }: Standstill, decode: Disassemble): Line[] {
  const skipped = address - code.address;
  if (skipped < 0n || skipped >= code.bytes.length) return [];
  const offset = position.offset + address - position.address;
  // Code outside a 16-bit CS is decoded as if its segment began at the 64 KiB boundary below it.
  const within =
    BigInt.asUintN(position.bits, offset) === offset ? offset : BigInt.asUintN(position.bits, address);
  return decode(
    code.bytes.subarray(Number(skipped)),
    { address, offset: within, bits: position.bits },
    LINES,
  );
}

export interface Listing {
  readonly lines?: readonly Line[];
  /** The CPU's next instruction, even while other code is listed. */
  readonly next?: Line;
  readonly problem?: string;
}

export function useListing(standstill: Standstill | undefined): Listing {
  const { value: decode, problem } = useDisassembler();
  const [top, setTop] = useState(0n);
  if (!decode || !standstill) return { problem };
  const { position, code } = standstill;
  const next = decode(standstill.next.bytes, position, 1).at(0);
  if (standstill.isElsewhere) return { next, lines: linesFrom(code.address, standstill, decode) };

  const lines = linesFrom(top, standstill, decode);
  const isInView = lines.slice(0, LINES - LINES_AHEAD).some((line) => line.address === position.address);
  if (isInView) return { next, lines };
  if (top !== position.address) setTop(position.address);
  return { next, lines: linesFrom(position.address, standstill, decode) };
}
