import { RotateCcw } from "lucide-react";
import type { ReactNode } from "react";
import type { Failure } from "./client/vm.ts";
import { ActionButton } from "./components/action-button.tsx";
import { FailureReport } from "./components/failure-report.tsx";
import { Notice } from "./components/notice.tsx";
import "./broken-page.css";

/** Stands in for the whole page once drawing it has failed. */
export function BrokenPage({ failure }: { failure: Failure }): ReactNode {
  return (
    <main className="broken-page">
      <Notice>An internal error stopped the page. Your saved machines are kept.</Notice>
      <FailureReport report={failure.report ?? failure.message} />
      <ActionButton icon={RotateCcw} label="Reload" variant="primary" onPress={() => location.reload()} />
    </main>
  );
}
