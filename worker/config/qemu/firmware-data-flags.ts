/** `-fw_cfg`, `-https-cert`, `-smbios` and `-uuid`. */

import { UserError } from "../../bus/user-error.ts";
import {
  BIOS_RELEASE,
  type GeneratorConfig,
  isItemName,
  ITEM_NAME_RULE,
  type SmbiosConfig,
  UUID,
} from "../firmware-data.ts";
import type { Draft } from "./draft.ts";
import type { Flag } from "./flag.ts";
import { OptionList, readOptions, splitOnce, splitOptions } from "./option-list.ts";

const PRODUCT_FIELDS = ["manufacturer", "version", "serial"] as const;

function generatorNamed(draft: Draft, id: string): GeneratorConfig {
  const generator = draft.generators.get(id);
  if (!generator) throw new UserError(`no -object has the id '${id}'`);
  return generator;
}

function readItem(draft: Draft, options: OptionList): void {
  const items = (draft.config.firmwareItems ??= []);
  const name = options.required("name");
  if (!isItemName(name)) throw new UserError(ITEM_NAME_RULE);
  if (items.some((item) => item.name === name)) throw new UserError(`another item has the name '${name}'`);
  const sources = [
    options.parsed("file", (file) => (file === "" ? undefined : { file })),
    options.parsed("string", (text) => ({ text })),
    options.parsed("gen_id", (id) => ({ generator: generatorNamed(draft, id) })),
  ].filter((source) => source !== undefined);
  if (sources.length !== 1) throw new UserError("needs exactly one of file=, string= and gen_id=");
  items.push({ name, ...sources[0] });
}

function setUuid(draft: Draft, text: string): void {
  if (!UUID.test(text))
    throw new UserError(`'${text}' is not a UUID, such as 0f1e2d3c-4b5a-6978-8796-a5b4c3d2e1f0`);
  draft.config.uuid = text.toLowerCase();
}

function parseRelease(text: string): string {
  if (!BIOS_RELEASE.test(text))
    throw new UserError(`release must be MAJOR.MINOR, each up to 255, not '${text}'`);
  return text;
}

/** Holds only the keys that were given, so that a later flag adds to an earlier one. */
function readStrings<Key extends string>(
  options: OptionList,
  keys: readonly Key[],
): Partial<Record<Key, string>> {
  const given: Partial<Record<Key, string>> = {};
  for (const key of keys) options.parsed(key, (text) => (given[key] = text));
  return given;
}

function readBios(options: OptionList, earlier: SmbiosConfig["bios"]): SmbiosConfig["bios"] {
  return {
    ...earlier,
    ...readStrings(options, ["vendor", "version", "date"]),
    ...options.parsed("release", (text) => ({ release: parseRelease(text) })),
    uefi: options.boolean("uefi") ?? earlier?.uefi,
  };
}

/** Unlike other properties, `value` and `path` may be repeated. */
function readOemStrings(options: OptionList, text: string): NonNullable<SmbiosConfig["oemStrings"]> {
  readStrings(options, ["value", "path"]);
  return splitOptions(text)
    .map((part) => splitOnce(part, "="))
    .filter(([key]) => key === "value" || key === "path")
    .map(([key, value]) => {
      if (!value) throw new UserError(`${key}= is empty`);
      return key === "value" ? { text: value } : { file: value };
    });
}

function applySmbios(draft: Draft, text: string): void {
  const smbios = (draft.config.smbios ??= {});
  const options = new OptionList(text, "type");
  if (options.string("file") !== undefined)
    throw new UserError("file= is not supported: give type= and its fields");
  switch (options.choice("type", ["0", "1", "2", "3", "11"])) {
    case "0":
      smbios.bios = readBios(options, smbios.bios);
      break;
    case "1":
      options.parsed("uuid", (uuid) => setUuid(draft, uuid));
      smbios.system = {
        ...smbios.system,
        ...readStrings(options, [...PRODUCT_FIELDS, "product", "sku", "family"]),
      };
      break;
    case "2":
      smbios.baseboard = {
        ...smbios.baseboard,
        ...readStrings(options, [...PRODUCT_FIELDS, "product", "asset", "location"]),
      };
      break;
    case "3":
      smbios.chassis = { ...smbios.chassis, ...readStrings(options, [...PRODUCT_FIELDS, "asset", "sku"]) };
      break;
    case "11":
      smbios.oemStrings = [...(smbios.oemStrings ?? []), ...readOemStrings(options, text)];
      break;
    case undefined:
      throw new UserError("type= is missing");
  }
  options.finish();
}

export const FIRMWARE_DATA_FLAGS: Flag[] = [
  {
    names: ["fw_cfg"],
    argument: "[name=]NAME,file=FILE|string=TEXT|gen_id=ID",
    help: "an item for the guest to read; start its name with opt/",
    apply: (draft, text) => readOptions(text, "name", (options) => readItem(draft, options)),
  },
  {
    names: ["https-cert"],
    argument: "FILE",
    help: "certificates, in PEM or DER, that OVMF trusts in an HTTPS boot",
    apply: (draft, file) => void (draft.config.httpsCertificates ??= []).push({ file }),
  },
  {
    names: ["smbios"],
    argument: "type=0|1|2|3|11[,FIELD=TEXT]...",
    help: "SMBIOS strings; type 11 takes value=TEXT and path=FILE",
    apply: applySmbios,
  },
  { names: ["uuid"], argument: "UUID", help: "the machine's identity in SMBIOS and fw_cfg", apply: setUuid },
];
