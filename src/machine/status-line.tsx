import type { ReactNode } from "react";
import type { Vm, VmStatus } from "../client/vm.ts";
import { formatMips } from "../components/format.ts";
import { useObservable } from "../components/use-observable.ts";

const STATUS_NAMES: Record<VmStatus, string> = {
  starting: "Starting",
  running: "Running",
  paused: "Paused",
  off: "Off",
  failed: "Stopped",
  closed: "Closed",
};

export function StatusLine({ vm }: { vm: Vm }): ReactNode {
  const { status, mips } = useObservable(vm.state);
  return (
    <p className="status-line">
      {status === "running" && <span title="Millions of instructions per second">{formatMips(mips)}</span>}
      <span className="status" role="status" data-status={status}>
        {STATUS_NAMES[status]}
      </span>
    </p>
  );
}
