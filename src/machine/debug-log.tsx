import { type ReactNode, useCallback } from "react";
import type { Output } from "../client/output-log.ts";
import { LogWriter } from "./log-writer.ts";

export function DebugLog({ output }: { output: Output }): ReactNode {
  const mount = useCallback(
    (holder: HTMLDivElement) => {
      holder.replaceChildren();
      return output.listen(new LogWriter(holder));
    },
    [output],
  );
  return (
    <div className="debug-log" role="log" aria-live="off" aria-label="Debug log" tabIndex={0}>
      <div className="debug-log-text" ref={mount} />
      <p className="debug-log-empty">Nothing yet. Only debug builds of firmware write to this log.</p>
    </div>
  );
}
