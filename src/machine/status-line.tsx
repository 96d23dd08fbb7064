import { HardDrive } from "lucide-react";
import type { ReactNode } from "react";
import type { Vm, VmState, VmStatus } from "../client/vm.ts";
import { formatMips, formatSize } from "../components/format.ts";
import { useObservable } from "../components/use-observable.ts";
import { NetworkLight } from "../network/network-light.tsx";

const STATUS_NAMES: Record<VmStatus, string> = {
  starting: "Starting",
  running: "Running",
  suspended: "Asleep",
  paused: "Paused",
  off: "Off",
  failed: "Stopped",
  closed: "Closed",
};

function DiskLight({ diskReadRate, diskWriteRate }: VmState): ReactNode {
  const rate = diskReadRate + diskWriteRate;
  const description = `Disk: reading ${formatSize(diskReadRate)}/s, writing ${formatSize(diskWriteRate)}/s`;
  return (
    <span className="disk-light" role="img" aria-label={description} title={description} data-busy={rate > 0}>
      {rate > 0 && <span>{formatSize(rate)}/s</span>}
      <HardDrive />
    </span>
  );
}

export function StatusLine({ vm }: { vm: Vm }): ReactNode {
  const state = useObservable(vm.state);
  const { status, mips } = state;
  return (
    <p className="status-line">
      {status === "running" && <NetworkLight vm={vm} />}
      {status === "running" && <DiskLight {...state} />}
      {status === "running" && (
        <span className="speed" title="Millions of instructions per second">
          {formatMips(mips)}
        </span>
      )}
      <span className="status" role="status" data-status={status}>
        {STATUS_NAMES[status]}
      </span>
    </p>
  );
}
