import { type ReactNode, useCallback, useDeferredValue, useEffect, useMemo, useRef, useState } from "react";
import { Group, Panel, Separator } from "react-resizable-panels";
import { RELEASE_SHORTCUT } from "../client/keyboard.ts";
import type { Vm } from "../client/vm.ts";
import { Brand } from "../components/brand.tsx";
import { useMediaQuery } from "../components/use-media-query.ts";
import type { Launch } from "../launch/launch.ts";
import { ConsentQuestion } from "../network/consent-question.tsx";
import { SettingsButton } from "../settings/settings.tsx";
import { ShareButton } from "../share/share-button.tsx";
import { ConsoleTabs } from "./console-tabs.tsx";
import { Controls } from "./controls.tsx";
import { InspectButton, InspectorPane } from "./inspector-pane.tsx";
import { OnScreenKeyboard } from "./on-screen-keyboard.tsx";
import { ScreenPane } from "./screen-pane.tsx";
import { ScreenTools } from "./screen-tools.tsx";
import { StatusLine } from "./status-line.tsx";
import { useScreenOptions } from "./use-screen-options.ts";
import "./machine-view.css";

const SIDE_BY_SIDE = "(min-aspect-ratio: 5/4)";
/** In any other window the inspector takes the console's place. */
const ROOM_FOR_INSPECTOR = `${SIDE_BY_SIDE} and (width >= 60rem) and (height >= 36rem)`;
/** Enough for 80 columns of readable type. The screen gets whatever a wider window adds. */
const CONSOLE_PIXELS = 620;
const LARGEST_CONSOLE_SHARE = 0.41;

interface MachineViewProps {
  vm: Vm;
  launch: Launch;
  onRetry: () => void;
  onClose: () => void;
}

function consoleWidth(): number {
  return Math.min(CONSOLE_PIXELS, LARGEST_CONSOLE_SHARE * innerWidth);
}

function useDocumentTitle(title: string): void {
  useEffect(() => {
    const siteTitle = document.title;
    document.title = `${title} · ${siteTitle}`;
    return () => {
      document.title = siteTitle;
    };
  }, [title]);
}

export function MachineView({ vm, launch, onRetry, onClose }: MachineViewProps): ReactNode {
  useDocumentTitle(launch.title);
  const options = useScreenOptions();
  const [isInspecting, setInspecting] = useState(false);
  const inspector = isInspecting && <InspectorPane vm={vm} />;
  const hasRoom = useMediaQuery(ROOM_FOR_INSPECTOR);
  const isInspectorBeside = isInspecting && hasRoom;
  const orientation = useMediaQuery(SIDE_BY_SIDE) && !isInspectorBeside ? "horizontal" : "vertical";
  const consoleSize = useMemo(() => (orientation === "vertical" ? "45%" : consoleWidth()), [orientation]);
  // The console follows the screen in a task of its own, since drawing both at once stalls the page.
  const hasConsole = useDeferredValue(true, false);

  // The screen and the terminal both take Tab. The way out leads to the controls, which lie between them.
  const controls = useRef<HTMLDivElement>(null);
  const focusControls = useCallback(() => {
    controls.current?.querySelector<HTMLElement>("button:enabled")?.focus();
  }, []);

  return (
    <div className="machine" data-full-screen={options.fullScreen.isOn} data-keyboard={options.keyboard.isOn}>
      <header className="machine-header">
        <Brand />
        <h1>{launch.title}</h1>
        <p className="release-hint">
          {RELEASE_SHORTCUT.map((key) => (
            <kbd key={key}>{key}</kbd>
          ))}
          frees the keyboard
        </p>
        <StatusLine vm={vm} />
        <div className="machine-actions">
          <InspectButton isSelected={isInspecting} onChange={setInspecting} />
          <SettingsButton launch={launch} />
          <ShareButton vm={vm} launch={launch} />
        </div>
      </header>
      <main>
        <Group>
          <Panel minSize={320}>
            <Group orientation={orientation}>
              <Panel className="machine-panel screen-panel" minSize={160}>
                <ScreenPane
                  vm={vm}
                  isActualSize={options.actualSize.isOn}
                  onRetry={onRetry}
                  onCancel={onClose}
                  onRelease={focusControls}
                />
                <Controls vm={vm} onClose={onClose} ref={controls}>
                  <ScreenTools vm={vm} title={launch.title} options={options} />
                </Controls>
                {options.keyboard.isOn && <OnScreenKeyboard screen={vm.screen} />}
              </Panel>
              <Separator className="machine-separator" aria-label="Resize the screen and the console" />
              <Panel
                className={isInspecting && !hasRoom ? "machine-panel covered-console" : "machine-panel"}
                defaultSize={consoleSize}
                minSize={120}
              >
                {hasConsole && <ConsoleTabs vm={vm} launch={launch} onRelease={focusControls} />}
                {!hasRoom && inspector}
              </Panel>
            </Group>
          </Panel>
          {isInspectorBeside && (
            <>
              <Separator className="machine-separator" aria-label="Resize the inspector" />
              <Panel defaultSize="48%" minSize={320}>
                {inspector}
              </Panel>
            </>
          )}
        </Group>
      </main>
      <ConsentQuestion vm={vm} launch={launch} />
    </div>
  );
}
