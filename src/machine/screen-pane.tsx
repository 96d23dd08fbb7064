import { X } from "lucide-react";
import { type CSSProperties, type ReactNode, useCallback, useEffect } from "react";
import { isPowered } from "../../worker/machine/events.ts";
import type { Vm } from "../client/vm.ts";
import { IconButton } from "../components/icon-button.tsx";
import { Notice } from "../components/notice.tsx";
import { useObservable } from "../components/use-observable.ts";
import { ScreenOverlay } from "./screen-overlay.tsx";
import "./screen-pane.css";

interface ScreenPaneProps {
  vm: Vm;
  isActualSize: boolean;
  onRetry: () => void;
  /** Gives up on a machine that is starting. */
  onCancel: () => void;
  onRelease: () => void;
}

export function ScreenPane({ vm, isActualSize, onRetry, onCancel, onRelease }: ScreenPaneProps): ReactNode {
  const { canvas, released } = vm.screen;
  const state = useObservable(vm.state);
  const resolution = useObservable(vm.screen.resolution);
  const isLive = isPowered(state.status);
  const mountCanvas = useCallback((holder: HTMLElement | null) => holder?.append(canvas), [canvas]);

  const wake = (): void => {
    canvas.focus();
    void vm.wake();
  };

  useEffect(() => released.subscribe(onRelease), [released, onRelease]);

  // A machine that comes to life takes the keyboard, unless the user has put the focus somewhere.
  useEffect(() => {
    if (isLive && document.activeElement === document.body) {
      canvas.focus();
    }
  }, [canvas, isLive]);

  return (
    <>
      {state.warning && (
        <div className="screen-warning">
          <Notice>{state.warning}</Notice>
          <IconButton icon={X} label="Dismiss the warning" onPress={() => vm.dismissWarning()} />
          {state.registers && (
            <details>
              <summary>Registers</summary>
              <pre>{state.registers}</pre>
            </details>
          )}
        </div>
      )}
      <div className="screen" data-status={state.status} data-actual-size={isActualSize && isLive}>
        <div
          className="screen-picture"
          style={{ "--aspect": canvas.width / canvas.height } as CSSProperties}
          data-width={canvas.width}
          inert={!isLive}
          ref={mountCanvas}
        />
        <ScreenOverlay
          state={state}
          hasPicture={resolution !== undefined}
          onRetry={onRetry}
          onCancel={onCancel}
          onWake={wake}
        />
      </div>
    </>
  );
}
