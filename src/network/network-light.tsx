import { Network } from "lucide-react";
import type { ReactNode } from "react";
import type { Vm } from "../client/vm.ts";
import { formatSize } from "../components/format.ts";
import { useObservable } from "../components/use-observable.ts";
import "./network.css";

/** Shows once the guest has used its card. */
export function NetworkLight({ vm }: { vm: Vm }): ReactNode {
  const { rate, framesSent } = useObservable(vm.network.report);
  if (framesSent === 0) return null;
  const description = `Network: ${formatSize(rate)}/s`;
  return (
    <span
      className="disk-light network-light"
      role="img"
      aria-label={description}
      title={description}
      data-busy={rate > 0}
    >
      {rate > 0 && <span>{formatSize(rate)}/s</span>}
      <Network />
    </span>
  );
}
