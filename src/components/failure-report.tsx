import { Check, Copy } from "lucide-react";
import { type ReactNode, useState } from "react";
import { ActionButton } from "./action-button.tsx";
import "./failure-report.css";

/** What to send with a bug report. Where the clipboard is refused, the text is there to copy from. */
export function FailureReport({ report }: { report: string }): ReactNode {
  const [copied, setCopied] = useState(false);
  const copy = (): void =>
    void navigator.clipboard.writeText(report).then(
      () => setCopied(true),
      () => undefined,
    );
  return (
    <div className="failure-report">
      <textarea aria-label="Report" readOnly rows={9} value={report} />
      <ActionButton icon={copied ? Check : Copy} label={copied ? "Copied" : "Copy report"} onPress={copy} />
    </div>
  );
}
