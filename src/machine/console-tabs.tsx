import type { ComponentProps, ReactElement, ReactNode } from "react";
import { Tab, TabList, TabPanel, Tabs } from "react-aria-components";
import type { Vm } from "../client/vm.ts";
import { FilesSheet } from "../files/files-sheet.tsx";
import { SnapshotsSheet } from "../files/snapshots-sheet.tsx";
import type { Launch } from "../launch/launch.ts";
import { NetworkSheet } from "../network/network-sheet.tsx";
import { DebugLog } from "./debug-log.tsx";
import { MachineFacts } from "./machine-facts.tsx";
import { SerialConsole } from "./serial-console.tsx";
import "./console-tabs.css";

interface ConsoleTabsProps {
  vm: Vm;
  launch: Launch;
  onRelease: () => void;
}

/**
 * React Aria lays the page out after each change within a panel, to see whether anything there takes the focus. A
 * console always does and changes all the time, so React Aria is given an empty element to watch.
 */
function unwatchedPanel({ ref, children, ...props }: ComponentProps<"div">): ReactElement {
  return (
    <div {...props} tabIndex={undefined}>
      <div ref={ref} />
      {children}
    </div>
  );
}

export function ConsoleTabs({ vm, launch, onRelease }: ConsoleTabsProps): ReactNode {
  const hasNetwork = Boolean(launch.config.networks?.length);
  return (
    <Tabs className="console">
      <TabList className="console-tabs" aria-label="Consoles">
        <Tab id="serial">Serial</Tab>
        <Tab id="debug-log">Debug log</Tab>
        <Tab id="files">Files</Tab>
        <Tab id="snapshots">Snapshots</Tab>
        {hasNetwork && <Tab id="network">Network</Tab>}
        <Tab id="hardware">Hardware</Tab>
      </TabList>
      <div className="console-pages">
        {/* The terminal's picture is built up by all the output so far, so it must stay mounted. */}
        <TabPanel id="serial" className="console-page" render={unwatchedPanel} shouldForceMount>
          <SerialConsole serial={vm.serial} onRelease={onRelease} />
        </TabPanel>
        <TabPanel id="debug-log" className="console-page" render={unwatchedPanel}>
          <DebugLog output={vm.debugLog} />
        </TabPanel>
        <TabPanel id="files" className="console-page console-sheet">
          <FilesSheet vm={vm} launch={launch} />
        </TabPanel>
        <TabPanel id="snapshots" className="console-page console-sheet">
          <SnapshotsSheet vm={vm} launch={launch} />
        </TabPanel>
        {hasNetwork && (
          <TabPanel id="network" className="console-page console-sheet">
            <NetworkSheet vm={vm} launch={launch} />
          </TabPanel>
        )}
        <TabPanel id="hardware" className="console-page console-sheet">
          <MachineFacts launch={launch} />
        </TabPanel>
      </div>
    </Tabs>
  );
}
