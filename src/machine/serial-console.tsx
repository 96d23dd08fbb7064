import { type ReactNode, useCallback, useEffect, useState } from "react";
import type { Serial } from "../client/serial-port.ts";
import { Notice } from "../components/notice.tsx";

/** The terminal is large and slow to start. Its code runs, and it opens, in other tasks than the rest of the page. */
const download = import("./terminal.ts").catch(() => "failed" as const);

export function SerialConsole({ serial, onRelease }: { serial: Serial; onRelease: () => void }): ReactNode {
  const [code, setCode] = useState<Awaited<typeof download>>();
  useEffect(() => void download.then(setCode), []);
  const mount = useCallback(
    (holder: HTMLDivElement) =>
      code === "failed" ? undefined : code?.openTerminal(holder, serial, onRelease),
    [code, serial, onRelease],
  );
  return (
    <div className="serial-console" ref={mount}>
      {code === "failed" && (
        <Notice>The terminal could not be downloaded. Check the connection, then reload.</Notice>
      )}
    </div>
  );
}
