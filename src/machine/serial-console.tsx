import { type ReactNode, useCallback } from "react";
import type { Serial } from "../client/serial-port.ts";
import { openTerminal } from "./terminal.ts";

export function SerialConsole({ serial, onRelease }: { serial: Serial; onRelease: () => void }): ReactNode {
  const mount = useCallback(
    (holder: HTMLDivElement) => openTerminal(holder, serial, onRelease),
    [serial, onRelease],
  );
  return <div className="serial-console" ref={mount} />;
}
