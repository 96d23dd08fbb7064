import { Moon, RotateCcw, Sunrise, X } from "lucide-react";
import type { ReactNode } from "react";
import type { DownloadProgress, Failure, VmState } from "../client/vm.ts";
import { ActionButton } from "../components/action-button.tsx";
import { ByteProgress } from "../components/byte-progress.tsx";
import { FailureReport } from "../components/failure-report.tsx";
import { formatSize } from "../components/format.ts";
import { Notice } from "../components/notice.tsx";
import "./screen-overlay.css";

function Download({ name, received, size }: DownloadProgress): ReactNode {
  return <ByteProgress label={name} done={received} total={size} amountSoFar={formatSize(received)} />;
}

function Starting({ state, onCancel }: { state: VmState; onCancel: () => void }): ReactNode {
  const { downloads, preparation } = state;
  const isDownloading = downloads.some(({ received, size }) => received !== size);
  return (
    <div className="overlay">
      <h2>{preparation?.title ?? (isDownloading ? "Downloading" : "Starting")}</h2>
      {preparation ? (
        <Download name={preparation.name} received={preparation.done} size={preparation.total} />
      ) : (
        downloads.map((download) => <Download key={download.name} {...download} />)
      )}
      {(preparation ?? isDownloading) && <ActionButton icon={X} label="Cancel" onPress={onCancel} />}
    </div>
  );
}

function Failed({ failure, onRetry }: { failure: Failure; onRetry: () => void }): ReactNode {
  return (
    <div className="overlay">
      <Notice>{failure.message}</Notice>
      {failure.report && <FailureReport report={failure.report} />}
      <ActionButton icon={RotateCcw} label="Try again" variant="primary" onPress={onRetry} />
    </div>
  );
}

function Asleep({ onWake }: { onWake: () => void }): ReactNode {
  return (
    <div className="overlay overlay-asleep">
      <Moon aria-hidden />
      <h2>Asleep</h2>
      <p>The guest is suspended to RAM. A key or the power button wakes it too.</p>
      <ActionButton icon={Sunrise} label="Wake" variant="primary" onPress={onWake} />
    </div>
  );
}

interface ScreenOverlayProps {
  state: VmState;
  hasPicture: boolean;
  onRetry: () => void;
  onCancel: () => void;
  onWake: () => void;
}

/** What the screen says when the guest's own picture is not the whole story. */
export function ScreenOverlay({
  state,
  hasPicture,
  onRetry,
  onCancel,
  onWake,
}: ScreenOverlayProps): ReactNode {
  if (state.failure) {
    return <Failed failure={state.failure} onRetry={onRetry} />;
  }
  if (state.status === "starting") {
    return <Starting state={state} onCancel={onCancel} />;
  }
  if (state.status === "suspended") {
    return <Asleep onWake={onWake} />;
  }
  if (state.exitStatus !== undefined) {
    return <p className="overlay-caption">The guest exited with status {state.exitStatus}.</p>;
  }
  if (state.status === "off") {
    return <p className="overlay-caption">The machine is switched off.</p>;
  }
  return hasPicture ? null : <p className="overlay-caption">The guest has not turned on the display yet.</p>;
}
