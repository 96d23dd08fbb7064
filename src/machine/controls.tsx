import { Mouse, Pause, Play, Power, RotateCcw, X } from "lucide-react";
import type { ReactNode, Ref } from "react";
import type { Vm } from "../client/vm.ts";
import { ActionButton } from "../components/action-button.tsx";
import { useObservable } from "../components/use-observable.ts";
import "./controls.css";

const HAS_POINTER_LOCK = "requestPointerLock" in Element.prototype;

interface ControlsProps {
  vm: Vm;
  onClose: () => void;
  ref: Ref<HTMLDivElement>;
}

export function Controls({ vm, onClose, ref }: ControlsProps): ReactNode {
  const { status } = useObservable(vm.state);
  const isPaused = status === "paused";
  const isOff = status === "off";
  const isPowered = status === "running" || isPaused;
  // A browser refuses the lock for a moment after Esc has ended it. Pressing again is the remedy.
  const captureMouse = (): void => void vm.screen.captureMouse().catch(() => undefined);

  return (
    <div className="controls" role="group" aria-label="Machine controls" ref={ref}>
      <ActionButton
        icon={isPaused ? Play : Pause}
        label={isPaused ? "Resume" : "Pause"}
        variant="quiet"
        isDisabled={!isPowered}
        onPress={() => void (isPaused ? vm.resume() : vm.pause())}
      />
      <ActionButton
        icon={RotateCcw}
        label="Reset"
        variant="quiet"
        isDisabled={!isPowered}
        onPress={() => void vm.reset()}
      />
      <ActionButton
        icon={Power}
        label={isOff ? "Power on" : "Power off"}
        variant="quiet"
        isDisabled={!isPowered && !isOff}
        onPress={() => void (isOff ? vm.powerOn() : vm.powerOff())}
      />
      {HAS_POINTER_LOCK && (
        <span className="controls-mouse">
          <ActionButton
            icon={Mouse}
            label="Capture mouse"
            variant="quiet"
            isDisabled={status !== "running"}
            onPress={captureMouse}
          />
        </span>
      )}
      <ActionButton icon={X} label="Close" variant="quiet" onPress={onClose} />
    </div>
  );
}
