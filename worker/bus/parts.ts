/** Finds and names the devices of a board, so that none has to be listed for snapshots. */

import { Device, type Resettable } from "./device.ts";

function isResettable(value: unknown): value is Resettable {
  return typeof value === "object" && value !== null && "reset" in value && typeof value.reset === "function";
}

function collect(value: unknown, parts: Set<Resettable>): void {
  if (Array.isArray(value) || value instanceof Map) {
    for (const item of value.values()) collect(item, parts);
  } else if (isResettable(value) && !parts.has(value)) {
    parts.add(value);
    collect(Object.values(value), parts);
  }
}

/**
 * The devices among `roots` and their parts, a part being whatever has `reset` and is held in a field, an array
 * or a map. Each is named by its declaration and its location or, lacking one, its place among its kind.
 */
export function devicesOf(roots: readonly Resettable[]): Map<string, Device> {
  const parts = new Set<Resettable>();
  collect(roots, parts);
  const devices = [...parts].filter((part) => part instanceof Device);
  const counts = new Map<string, number>();
  const named = new Map<string, Device>();
  for (const device of devices.toSorted((left, right) => left.creationOrder - right.creationOrder)) {
    const { name } = device.declaration;
    const index = counts.get(name) ?? 0;
    counts.set(name, index + 1);
    named.set(`${name}@${device.location() ?? index}`, device);
  }
  return named;
}
