import { ArrowDownToDot, Pause, Play, RedoDot, SkipBack } from "lucide-react";
import type { ReactNode } from "react";
import type { DebugView } from "../../../worker/debug/page-session.ts";
import { nameAddress } from "../../../worker/debug/places.ts";
import { ActionButton } from "../../components/action-button.tsx";
import { formatAddress } from "../figures.ts";

interface RunControlsProps {
  view: DebugView;
  isOff: boolean;
  onPause: () => void;
  onContinue: () => void;
  onStep: () => void;
  onStepOver: () => void;
  onRestart: () => void;
  onChooseCpu: (cpu: number) => void;
}

function Whereabouts({
  view: { standstill, images },
  isOff,
}: Pick<RunControlsProps, "view" | "isOff">): ReactNode {
  if (!standstill) return isOff ? "The machine is off." : "Running.";
  const { position, hit, isIdle } = standstill;
  return (
    <>
      {hit ? "Breakpoint hit" : "Paused"} at{" "}
      <strong>{nameAddress(position.address, images) ?? formatAddress(position.address)}</strong>, in{" "}
      {position.bits}-bit code.{isIdle && " This CPU is halted."}
    </>
  );
}

export function RunControls({ view, isOff, ...actions }: RunControlsProps): ReactNode {
  const isPaused = view.standstill !== undefined;
  return (
    <div className="debug-controls">
      <div role="group" aria-label="Debugger controls">
        <ActionButton
          icon={isPaused ? Play : Pause}
          label={isPaused ? "Continue" : "Break"}
          variant="primary"
          isDisabled={isOff}
          onPress={isPaused ? actions.onContinue : actions.onPause}
        />
        {/* Disabling these while a step runs would take the keyboard's focus away. */}
        <ActionButton
          icon={ArrowDownToDot}
          label="Step"
          isDisabled={isOff}
          onPress={isPaused ? actions.onStep : actions.onPause}
        />
        <ActionButton
          icon={RedoDot}
          label="Step over"
          isDisabled={isOff}
          onPress={isPaused ? actions.onStepOver : actions.onPause}
        />
        <ActionButton icon={SkipBack} label="Restart paused" variant="quiet" onPress={actions.onRestart} />
        {view.cpuCount > 1 && (
          <select
            className="row-field"
            aria-label="CPU to debug"
            value={view.cpu}
            onChange={(event) => actions.onChooseCpu(Number(event.target.value))}
          >
            {Array.from({ length: view.cpuCount }, (_, cpu) => (
              <option key={cpu} value={cpu}>
                CPU {cpu}
              </option>
            ))}
          </select>
        )}
      </div>
      <p aria-live="polite">
        <Whereabouts view={view} isOff={isOff} />
      </p>
    </div>
  );
}
