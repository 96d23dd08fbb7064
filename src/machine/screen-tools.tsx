import { Camera, Keyboard, Maximize, Minimize, Mouse, ScanSearch } from "lucide-react";
import type { ReactNode } from "react";
import type { Vm } from "../client/vm.ts";
import { IconButton } from "../components/icon-button.tsx";
import { saveFile } from "../components/save-file.ts";
import { useObservable } from "../components/use-observable.ts";
import { useStatus } from "../components/use-status.ts";

import { KeysMenu } from "./keys-menu.tsx";
import type { ScreenOptions } from "./use-screen-options.ts";

const HAS_POINTER_LOCK = "requestPointerLock" in Element.prototype;

interface ScreenToolsProps {
  vm: Vm;
  /** Names screenshots. */
  title: string;
  options: ScreenOptions;
}

export function ScreenTools({ vm, title, options }: ScreenToolsProps): ReactNode {
  const { screen } = vm;
  const isStopped = useStatus(vm) !== "running";
  const hasPicture = useObservable(screen.resolution) !== undefined;
  // A browser refuses the lock for a moment after Esc has ended it. Pressing again is the remedy.
  const captureMouse = (): void => void screen.captureMouse().catch(() => undefined);
  const takeScreenshot = (): void => void screen.screenshot().then((png) => saveFile(`${title}.png`, png));
  const toggleFullScreen = (): void => {
    options.fullScreen.onPress();
    if (!options.fullScreen.isOn) screen.canvas.focus();
  };

  return (
    <div className="screen-tools">
      <KeysMenu screen={screen} isDisabled={isStopped} />
      <IconButton icon={Keyboard} label="On-screen keyboard" {...options.keyboard} />
      {HAS_POINTER_LOCK && (
        <span className="controls-mouse">
          <IconButton icon={Mouse} label="Capture mouse" isDisabled={isStopped} onPress={captureMouse} />
        </span>
      )}
      <IconButton icon={Camera} label="Screenshot" isDisabled={!hasPicture} onPress={takeScreenshot} />
      <IconButton icon={ScanSearch} label="Actual size (1:1)" {...options.actualSize} />
      <IconButton
        icon={options.fullScreen.isOn ? Minimize : Maximize}
        label="Full screen"
        isOn={options.fullScreen.isOn}
        onPress={toggleFullScreen}
      />
    </div>
  );
}
