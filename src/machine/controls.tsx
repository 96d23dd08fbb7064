import { CirclePower, Pause, Play, Power, RotateCcw, X } from "lucide-react";
import type { ReactNode, Ref } from "react";
import { isPowered, isTicking } from "../../worker/machine/events.ts";
import type { Vm } from "../client/vm.ts";
import { ActionButton } from "../components/action-button.tsx";
import { useStatus } from "../components/use-status.ts";
import "./controls.css";

interface ControlsProps {
  vm: Vm;
  onClose: () => void;
  children: ReactNode;
  ref: Ref<HTMLDivElement>;
}

export function Controls({ vm, onClose, children, ref }: ControlsProps): ReactNode {
  const status = useStatus(vm);
  const isPaused = status === "paused";
  const isOff = status === "off";
  const hasPower = isPowered(status);

  return (
    <div className="controls" role="group" aria-label="Machine controls" ref={ref}>
      <ActionButton
        icon={isPaused ? Play : Pause}
        label={isPaused ? "Resume" : "Pause"}
        variant="quiet"
        isDisabled={!hasPower}
        onPress={() => void (isPaused ? vm.resume() : vm.pause())}
      />
      <ActionButton
        icon={RotateCcw}
        label="Reset"
        variant="quiet"
        isDisabled={!hasPower}
        onPress={() => void vm.reset()}
      />
      <ActionButton
        icon={CirclePower}
        label="Power button"
        variant="quiet"
        isDisabled={!isTicking(status)}
        onPress={() => void vm.pressPowerButton()}
      />
      <ActionButton
        icon={Power}
        label={isOff ? "Power on" : "Power off"}
        variant="quiet"
        isDisabled={!hasPower && !isOff}
        onPress={() => void (isOff ? vm.powerOn() : vm.powerOff())}
      />
      {children}
      <ActionButton icon={X} label="Close" variant="quiet" onPress={onClose} />
    </div>
  );
}
