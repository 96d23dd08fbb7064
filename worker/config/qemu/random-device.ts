/** `-device virtio-rng-pci`. */

import { UserError } from "../../bus/user-error.ts";
import { type DeviceType, readPciAddress, readVirtioOptions, VIRTIO_PROPERTIES } from "./device-type.ts";
import { readPciRom, ROM_PROPERTIES } from "./rom-flags.ts";

export const RANDOM_DEVICE: DeviceType = {
  names: ["virtio-rng-pci", "virtio-rng"],
  properties: `[rng=ID][,addr=SLOT[.FUNCTION]]${VIRTIO_PROPERTIES}${ROM_PROPERTIES}`,
  add(draft, options) {
    const source = options.string("rng");
    if (source !== undefined && !draft.randomSources.has(source)) {
      throw new UserError(`no -object rng-random or rng-builtin has the id '${source}'`);
    }
    // These ration a host's entropy, which a generator does not use up.
    for (const key of ["max-bytes", "period"]) options.integer(key, 1, Number.MAX_SAFE_INTEGER);
    const place = { address: readPciAddress(options), rom: readPciRom(options) };
    draft.devices.push({ ...place, ...readVirtioOptions(options), type: "virtio-rng" });
  },
};
