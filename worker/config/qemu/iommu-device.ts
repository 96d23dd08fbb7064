/** `-device intel-iommu`. */

import { UserError } from "../../bus/user-error.ts";
import type { Draft } from "./draft.ts";
import { type OptionList, parseBoolean } from "./option-list.ts";

export const IOMMU_PROPERTIES = "[intremap=on|off][,caching-mode=on][,aw-bits=39|48][,pt=off]";

/** QEMU's other properties, each with the one setting that is modelled. */
const FIXED_PROPERTIES = {
  "device-iotlb": false,
  "dma-drain": true,
  "dma-translation": true,
  eim: false,
  "snoop-control": false,
  "x-pasid-mode": false,
  "x-scalable-mode": false,
};

function readOnOffAuto(options: OptionList, key: string): boolean | undefined {
  return options.parsed(key, (text) => (text === "auto" ? undefined : parseBoolean(key, text)));
}

export function addIommu(draft: Draft, options: OptionList): void {
  if (draft.config.iommu) throw new UserError("a machine can have only one IOMMU");
  for (const [key, modelled] of Object.entries(FIXED_PROPERTIES)) {
    if (readOnOffAuto(options, key) === !modelled) {
      throw new UserError(`${key}=${modelled ? "off" : "on"} is not supported`);
    }
  }
  draft.config.iommu = {
    interruptRemapping: readOnOffAuto(options, "intremap"),
    cachingMode: options.boolean("caching-mode"),
    addressWidth: options.choice("aw-bits", ["39", "48"]) === "48" ? 48 : 39,
    passThrough: options.boolean("pt"),
  };
}
