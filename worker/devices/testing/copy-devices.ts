import type { Resettable } from "../../bus/device.ts";
import { devicesOf } from "../../bus/parts.ts";

/** What saving and restoring does to devices, with the same check of their fields. */
export function copyDevices(from: Resettable[], to: Resettable[]) {
  const sources = devicesOf(from);
  const targets = devicesOf(to);
  for (const [name, target] of targets) {
    Object.assign(
      target.state,
      target.declaration.schema.parse(structuredClone(sources.get(name)?.savedState())),
    );
  }
  for (const target of targets.values()) target.restored();
}
