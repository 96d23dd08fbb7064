import { ArrowDown, ArrowUp, X } from "lucide-react";
import type { ReactNode } from "react";
import type { DeviceConfig } from "../../worker/config/vm-config.ts";
import { IconButton } from "../components/icon-button.tsx";
import { driveOf, ROLE_NAMES } from "../launch/roles.ts";
import { unlessBlank } from "./flags.ts";
import type { Editor } from "./use-draft.ts";

function bootIndexOf(device: DeviceConfig): number {
  return ("bootIndex" in device ? device.bootIndex : undefined) ?? Number.MAX_SAFE_INTEGER;
}

/** The devices keep their places, by which the guest knows them. Boot index 0 is the kernel's. */
function inBootOrder(devices: readonly DeviceConfig[], order: readonly DeviceConfig[]): DeviceConfig[] {
  return devices.map((device) =>
    order.includes(device) ? { ...device, bootIndex: order.indexOf(device) + 1 } : device,
  );
}

export function DriveList({ editor }: { editor: Editor }): ReactNode {
  const { devices, boot } = editor.draft.config;
  const drives = devices
    .filter(driveOf)
    .toSorted((first, second) => bootIndexOf(first) - bootIndexOf(second));
  const swap = (from: number, to: number): void => {
    editor.configure({
      devices: inBootOrder(devices, drives.with(from, drives[to]).with(to, drives[from])),
      boot: unlessBlank({ ...boot, order: undefined }),
    });
  };
  const remove = (drive: DeviceConfig): void =>
    editor.configure({ devices: devices.filter((device) => device !== drive) });

  if (drives.length === 0) return <p className="hint">None yet. Add disks, ISOs, a kernel or firmware.</p>;
  return (
    <ul className="rows">
      {drives.map((drive, index) => {
        const { key, role } = driveOf(drive)!;
        return (
          <li key={devices.indexOf(drive)}>
            <span>
              <strong>{key}</strong>
              <small>{ROLE_NAMES[role]}</small>
            </span>
            <span className="settings-order">
              <IconButton
                icon={ArrowUp}
                label={`Boot ${key} earlier`}
                isDisabled={index === 0}
                onPress={() => swap(index, index - 1)}
              />
              <IconButton
                icon={ArrowDown}
                label={`Boot ${key} later`}
                isDisabled={index === drives.length - 1}
                onPress={() => swap(index, index + 1)}
              />
              <IconButton icon={X} label={`Remove ${key}`} onPress={() => remove(drive)} />
            </span>
          </li>
        );
      })}
    </ul>
  );
}
