/** QMP's commands that list parts of the machine. */

import type { FwCfgEntry, PciListing } from "../../worker/machine/inspection.ts";
import type { Machine } from "../../worker/machine/machine.ts";
import { command, type QmpCommands } from "./command.ts";

const LARGEST_ITEM_SHOWN = 512;
const NIL_UUID = "00000000-0000-0000-0000-000000000000";

function describeItem({
  key,
  keyName,
  architectureSpecific,
  writable,
  path,
  order,
  data,
}: FwCfgEntry): object {
  return {
    key,
    keyname: keyName,
    "architecture-specific": architectureSpecific,
    writable,
    size: data.length,
    path,
    order,
    data: data.length <= LARGEST_ITEM_SHOWN ? Buffer.from(data).toString("base64") : undefined,
  };
}

function describeBar({ index, kind, prefetchable, size, address = -1 }: PciListing["bars"][number]): object {
  const bar = { bar: index, size, address };
  if (kind === "io") return { ...bar, type: "io" };
  return { ...bar, type: "memory", prefetch: prefetchable, mem_type_64: kind === "memory64" };
}

function describeFunction(pci: PciListing): object {
  return {
    bus: pci.bus,
    slot: pci.slot,
    function: pci.function,
    class_info: { class: pci.classCode >> 8, desc: pci.className },
    id: {
      vendor: pci.vendorId,
      device: pci.deviceId,
      "subsystem-vendor": pci.subsystemVendorId,
      subsystem: pci.subsystemId,
    },
    irq_pin: pci.interruptPin,
    irq: pci.interruptPin ? pci.interruptLine : undefined,
    qdev_id: "",
    regions: pci.bars.map(describeBar),
  };
}

/** Each CPU is a package of its own, and all run on the process's main thread. */
function describeCpu(index: number): object {
  return {
    "cpu-index": index,
    "qom-path": `/machine/unattached/device[${index}]`,
    "thread-id": process.pid,
    props: { "socket-id": index, "core-id": 0, "thread-id": 0 },
    target: "x86_64",
  };
}

export function listingCommands(machine: Machine): QmpCommands {
  const { inspect } = machine;
  return {
    "query-firmware-config-items": command({}, () => inspect.firmwareItems().map(describeItem)),
    "query-pci": command({}, () => [{ bus: 0, devices: inspect.pci().map(describeFunction) }]),
    "query-cpus-fast": command({}, () =>
      Array.from({ length: inspect.cpuCount }, (_, index) => describeCpu(index)),
    ),
    "query-uuid": command({}, () => ({ UUID: machine.config.uuid?.toLowerCase() ?? NIL_UUID })),
  };
}
