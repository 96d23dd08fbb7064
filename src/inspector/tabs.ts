import type { ComponentType } from "react";
import type { Vm } from "../client/vm.ts";
import { BootTab } from "./boot-tab.tsx";
import { DebuggerTab } from "./debugger/debugger-tab.tsx";
import { FwCfgTab } from "./fw-cfg-tab.tsx";
import { MemoryTab } from "./memory-tab.tsx";
import { PciTab } from "./pci-tab.tsx";
import { RegistersTab } from "./registers-tab.tsx";
import { AcpiTab, SmbiosTab } from "./table-tabs.tsx";
import { VariablesTab } from "./variables/variables-tab.tsx";

export interface TabProps {
  vm: Vm;
}

export interface InspectorTab {
  readonly title: string;
  /** Mounted only while its tab is chosen, inside a scrolling `.console-sheet`. */
  readonly Content: ComponentType<TabProps>;
}

export const TABS: readonly InspectorTab[] = [
  { title: "Boot", Content: BootTab },
  { title: "Debugger", Content: DebuggerTab },
  { title: "fw_cfg", Content: FwCfgTab },
  { title: "ACPI", Content: AcpiTab },
  { title: "SMBIOS", Content: SmbiosTab },
  { title: "PCI", Content: PciTab },
  { title: "Memory", Content: MemoryTab },
  { title: "Variables", Content: VariablesTab },
  { title: "CPU", Content: RegistersTab },
];
