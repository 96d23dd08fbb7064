import { Download } from "lucide-react";
import type { ReactNode } from "react";
import { Button } from "react-aria-components";
import { FETCH_ROUTE, routeOf } from "../../worker/config/relay.ts";
import type { Vm } from "../client/vm.ts";
import { ActionButton } from "../components/action-button.tsx";
import { formatSize } from "../components/format.ts";
import { saveFile } from "../components/save-file.ts";
import { useObservable } from "../components/use-observable.ts";
import { useController } from "../controller-context.ts";
import type { Launch } from "../launch/launch.ts";
import { answer } from "./consent.ts";
import { allowLabel, RouteTerms } from "./consent-question.tsx";
import "../files/sheet.css";
import "./network.css";

interface SheetProps {
  vm: Vm;
  launch: Launch;
}

function amountOf(bytes: number, frames: number): string {
  return `${formatSize(bytes)} in ${frames.toLocaleString()} ${frames === 1 ? "frame" : "frames"}`;
}

function Access({ vm, launch }: SheetProps): ReactNode {
  const isAllowed = useObservable(vm.network.isAllowed);
  const route = routeOf(launch.config);
  if (route === undefined) {
    return (
      <section>
        <h2>Inside the page</h2>
        <p>The guest's network is restricted, and nothing gets out. Settings changes that.</p>
      </section>
    );
  }
  const online = route === FETCH_ROUTE ? "Online through fetch" : "Online through a relay";
  return (
    <section>
      <h2>{isAllowed ? online : "Offline until you allow it"}</h2>
      <RouteTerms route={route} />
      <div className="sheet-buttons">
        <Button className="button" onPress={() => answer(vm, launch, !isAllowed)}>
          {isAllowed ? "Go offline" : allowLabel(route)}
        </Button>
      </div>
    </section>
  );
}

export function NetworkSheet({ vm, launch }: SheetProps): ReactNode {
  const { dialogue } = useController();
  const report = useObservable(vm.network.report);
  const download = async (): Promise<void> => {
    const capture = await vm.network.capture();
    if (capture) saveFile(`${launch.title}.pcap`, capture);
  };
  return (
    <div className="sheet network-sheet">
      <Access vm={vm} launch={launch} />
      <section>
        <h2>Activity</h2>
        <dl className="facts">
          <dt>Received</dt>
          <dd>{amountOf(report.bytesReceived, report.framesReceived)}</dd>
          <dt>Sent</dt>
          <dd>{amountOf(report.bytesSent, report.framesSent)}</dd>
          <dt>Open connections</dt>
          <dd>{report.connections}</dd>
        </dl>
        <div className="sheet-buttons">
          <ActionButton
            icon={Download}
            label="Download the capture"
            isDisabled={report.framesSent + report.framesReceived === 0}
            onPress={() => dialogue.attempt(download())}
          />
          <span className="hint">The last 8 to 16 MiB, as pcap, for Wireshark.</span>
        </div>
      </section>
      {report.problems.length > 0 && (
        <section>
          <h2>Recent problems</h2>
          <ul className="rows">
            {report.problems.map((problem) => (
              <li key={problem}>
                <span>{problem}</span>
              </li>
            ))}
          </ul>
        </section>
      )}
    </div>
  );
}
