import type { ReactNode } from "react";
import { Label, ProgressBar } from "react-aria-components";
import { formatSize } from "./format.ts";
import "./byte-progress.css";

interface ByteProgressProps {
  label: string;
  done: number;
  /** Zero if it is not known. */
  total: number;
  /** Shown in place of the amount while the total is not known. */
  amountSoFar?: string;
}

export function ByteProgress({ label, done, total, amountSoFar }: ByteProgressProps): ReactNode {
  const amount = total > 0 ? `${formatSize(done)} of ${formatSize(total)}` : amountSoFar;
  return (
    <ProgressBar
      className="byte-progress"
      value={done}
      maxValue={total || 1}
      valueLabel={amount}
      isIndeterminate={total === 0}
    >
      {({ percentage }) => (
        <>
          <Label>{label}</Label>
          <span className="byte-progress-amount">{amount}</span>
          <span className="byte-progress-track">
            <span style={{ width: `${percentage ?? 0}%` }} />
          </span>
        </>
      )}
    </ProgressBar>
  );
}
