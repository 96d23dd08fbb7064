import type { ReactNode } from "react";
import { CopyButton } from "./copy-button.tsx";
import "./failure-report.css";

/** What to send with a bug report. */
export function FailureReport({ report }: { report: string }): ReactNode {
  return (
    <div className="failure-report">
      <textarea aria-label="Report" readOnly rows={9} value={report} />
      <CopyButton label="Copy report" text={report} />
    </div>
  );
}
