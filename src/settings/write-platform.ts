/** The flags for what a machine offers its firmware: the chipset's options, fw_cfg items and SMBIOS. */

import type { FirmwareItemConfig } from "../../worker/config/firmware-data.ts";
import type { PciRomConfig } from "../../worker/config/roms.ts";
import type { VmConfig } from "../../worker/config/vm-config.ts";
import { type Flag, optionList, type Properties, when } from "./flags.ts";

const SMBIOS_TYPES = { bios: 0, system: 1, baseboard: 2, chassis: 3 } as const;
const POWER_DEVICES = { q35: "ICH9-LPC", pc: "PIIX4_PM" } as const;
const OEM_STRINGS_TYPE = 11;

function global(property: string, value: string | number | boolean | undefined): Flag[] {
  return when(value !== undefined, "-global", optionList(undefined, { [property]: value }));
}

function disabled(isOffered: boolean | undefined): number | undefined {
  return isOffered === undefined ? undefined : Number(!isOffered);
}

function chipsetFlags({ board }: VmConfig): Flag[] {
  // QEMU splits the short form at the first dot, which this driver has in its name.
  const secureFlash = { driver: "cfi.pflash01", property: "secure", value: board.secureFlash };
  const power = POWER_DEVICES[board.type];
  return [
    ...when(board.secureFlash === true, "-global", optionList(undefined, secureFlash)),
    ...global("mch.extended-tseg-mbytes", board.extendedTsegMiB),
    ...global(`${power}.disable_s3`, disabled(board.s3)),
    ...global(`${power}.disable_s4`, disabled(board.s4)),
    ...global(`${power}.s4_val`, board.s4Type),
  ];
}

function iommuFlags({ iommu }: VmConfig): Flag[] {
  if (!iommu) return [];
  const properties = {
    intremap: iommu.interruptRemapping && undefined,
    "caching-mode": iommu.cachingMode || undefined,
    "aw-bits": iommu.addressWidth === 39 ? undefined : iommu.addressWidth,
    pt: iommu.passThrough && undefined,
  };
  return [["-device", optionList("intel-iommu", properties)]];
}

function itemFlags({ name, file, text, generator }: FirmwareItemConfig, index: number): Flag[] {
  const id = generator && `generator${index}`;
  return [
    ...(generator ? [["-object", optionList(generator.type, { id, priority: generator.priority })]] : []),
    ["-fw_cfg", optionList(undefined, { name, file, string: text, gen_id: id })],
  ];
}

function smbiosFlags({ smbios = {} }: VmConfig): Flag[] {
  const structures = Object.entries(SMBIOS_TYPES).flatMap(([key, type]) => {
    const fields = smbios[key as keyof typeof SMBIOS_TYPES];
    return fields ? [{ type, ...fields }] : [];
  });
  const strings = (smbios.oemStrings ?? []).map((string) =>
    "file" in string
      ? { type: OEM_STRINGS_TYPE, path: string.file }
      : { type: OEM_STRINGS_TYPE, value: string.text },
  );
  return [...structures, ...strings].map((properties) => ["-smbios", optionList(undefined, properties)]);
}

export function romProperties(rom: PciRomConfig | undefined): Properties {
  return rom === false ? { romfile: "" } : { romfile: rom?.file, rombar: rom?.bar === false ? 0 : undefined };
}

function debugExitFlags({ debugExit }: VmConfig): Flag[] {
  if (!debugExit) return [];
  const properties = { iobase: `0x${debugExit.port.toString(16)}`, iosize: debugExit.size };
  return [["-device", optionList("isa-debug-exit", properties)]];
}

function optionRomFlags({ optionRoms = [] }: VmConfig): Flag[] {
  return optionRoms.map(({ file, bootIndex }) => [
    "-option-rom",
    optionList(undefined, { romfile: file, bootindex: bootIndex }),
  ]);
}

/** QEMU wants the IOMMU before the devices behind it, so these flags go before theirs. */
export function platformFlags(config: VmConfig): Flag[] {
  const { generationId, firmwareUpdate, uuid, firmwareItems = [], httpsCertificates = [] } = config;
  return [
    ...chipsetFlags(config),
    ...iommuFlags(config),
    ...when(generationId !== undefined, "-device", optionList("vmgenid", { guid: generationId })),
    ...when(firmwareUpdate === true, "-device", "vmfwupdate"),
    ...when(uuid !== undefined, "-uuid", uuid ?? ""),
    ...debugExitFlags(config),
    ...optionRomFlags(config),
    ...smbiosFlags(config),
    ...firmwareItems.flatMap(itemFlags),
    ...httpsCertificates.map(({ file }): Flag => ["-https-cert", file]),
  ];
}
