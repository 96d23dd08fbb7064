import type { ComponentType } from "react";
import type { Vm } from "../client/vm.ts";
import type { Launch } from "../launch/launch.ts";
import { RegistersTab } from "./registers-tab.tsx";

export interface TabProps {
  vm: Vm;
  launch: Launch;
}

export interface InspectorTab {
  readonly title: string;
  /** Mounted only while its tab is chosen, inside a scrolling `.console-sheet`. */
  readonly Content: ComponentType<TabProps>;
}

export const TABS: readonly InspectorTab[] = [
  //
  { title: "CPU", Content: RegistersTab },
];
