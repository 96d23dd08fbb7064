/** Device paths (UEFI specification, 10.3), as the text of its section 10.6. */

import { LITTLE_ENDIAN } from "../../block/bytes.ts";
import { fromLittleEndian, hexOfBytes, viewOf } from "../../bus/bytes.ts";
import { ByteWriter } from "../byte-writer.ts";
import { attempt } from "./attempt.ts";
import { FieldReader, hexNumber, wideBytes } from "./fields.ts";

const NODE_HEADER_SIZE = 4;
const TYPE = { hardware: 1, acpi: 2, messaging: 3, media: 4, end: 0x7f } as const;
const FILE_PATH = 4;
const END_OF_PATH = 0xff;

const PNP_VENDOR = 0x41d0;
const ACPI_DEVICES: Readonly<Record<number, string | undefined>> = {
  0x0301: "Keyboard",
  0x0501: "Serial",
  0x0604: "Floppy",
  0x0a03: "PciRoot",
  0x0a08: "PcieRoot",
};
const GPT_SIGNATURE = 2;
const ETHERNET_ADDRESS_SIZE = 6;

type Describe = (node: FieldReader) => string;

function call(name: string, ...values: (string | number | bigint)[]): string {
  return `${name}(${values.map((value) => (typeof value === "string" ? value : hexNumber(value))).join(",")})`;
}

/** A node that is just so many numbers, of these sizes in bytes. */
function numbers(name: string, ...sizes: number[]): Describe {
  return (node) => call(name, ...sizes.map((size) => fromLittleEndian(node.bytes(name, size))));
}

function guid(node: FieldReader): string {
  return node.guid("Guid").toUpperCase();
}

function vendor(name: string): Describe {
  return (node) => call(name, guid(node), ...(node.remaining > 0 ? [hexOfBytes(node.rest())] : []));
}

function pci(node: FieldReader): string {
  const pciFunction = node.u8("Function");
  return call("Pci", node.u8("Device"), pciFunction);
}

function acpi(node: FieldReader): string {
  const id = node.u32("_HID");
  const unit = node.u32("_UID");
  if ((id & 0xffff) !== PNP_VENDOR) return call("Acpi", id, unit);
  const product = id >>> 16;
  const name = ACPI_DEVICES[product];
  return name
    ? call(name, unit)
    : call("Acpi", `PNP${product.toString(16).toUpperCase().padStart(4, "0")}`, unit);
}

function ata(node: FieldReader): string {
  const channel = node.u8("PrimarySecondary") ? "Secondary" : "Primary";
  return call("Ata", channel, node.u8("SlaveMaster") ? "Slave" : "Master", node.u16("Lun"));
}

function mac(node: FieldReader): string {
  const address = node.bytes("MacAddress", 32).subarray(0, ETHERNET_ADDRESS_SIZE);
  return call("MAC", hexOfBytes(address).toUpperCase(), node.u8("IfType"));
}

function ipv4(node: FieldReader): string {
  node.bytes("LocalIpAddress", 4);
  return call("IPv4", node.bytes("RemoteIpAddress", 4).join("."));
}

function ipv6(node: FieldReader): string {
  node.bytes("LocalIpAddress", 16);
  return call("IPv6", hexOfBytes(node.bytes("RemoteIpAddress", 16)).replaceAll(/(....)(?=.)/g, "$1:"));
}

function nvme(node: FieldReader): string {
  const namespace = node.u32("NamespaceId");
  const identifier = hexOfBytes(node.bytes("NamespaceUuid", 8).toReversed()).toUpperCase();
  return call("NVMe", namespace, identifier.replaceAll(/(..)(?=.)/g, "$1-"));
}

function hardDrive(node: FieldReader): string {
  const partition = String(node.u32("PartitionNumber"));
  const extent = [node.u64("PartitionStart"), node.u64("PartitionSize")];
  const signature = node.bytes("Signature", 16);
  node.u8("MBRType");
  return node.u8("SignatureType") === GPT_SIGNATURE
    ? call("HD", partition, "GPT", guid(new FieldReader(signature, node.where)), ...extent)
    : call("HD", partition, "MBR", viewOf(signature).getUint32(0, LITTLE_ENDIAN), ...extent);
}

/** By type, then by subtype. */
const NODES: Readonly<Record<number, Record<number, Describe | undefined> | undefined>> = {
  [TYPE.hardware]: { 1: pci, 3: numbers("MemoryMapped", 4, 8, 8), 4: vendor("VenHw"), 5: numbers("Ctrl", 4) },
  [TYPE.acpi]: { 1: acpi, 3: numbers("AcpiAdr", 4) },
  [TYPE.messaging]: {
    1: ata,
    2: numbers("Scsi", 2, 2),
    5: numbers("USB", 1, 1),
    10: vendor("VenMsg"),
    11: mac,
    12: ipv4,
    13: ipv6,
    15: numbers("UsbClass", 2, 2, 1, 1, 1),
    17: numbers("Unit", 1),
    18: numbers("Sata", 2, 2, 2),
    23: nvme,
    24: (node) => call("Uri", new TextDecoder().decode(node.rest())),
  },
  [TYPE.media]: {
    1: hardDrive,
    2: numbers("CDROM", 4, 8, 8),
    3: vendor("VenMedia"),
    [FILE_PATH]: (node) => node.wideText("PathName"),
    6: (node) => call("FvFile", guid(node)),
    7: (node) => call("Fv", guid(node)),
  },
};

/** A node that is unknown, or too short for its kind, is shown as its bytes. */
function nodeText(type: number, subtype: number, data: Uint8Array): string {
  const describe = NODES[type]?.[subtype];
  const text = attempt(() => describe?.(new FieldReader(data, "node")));
  return typeof text === "string" ? text : call("Path", String(type), String(subtype), hexOfBytes(data));
}

/** Several instances, or several paths in a list, are separated by commas. */
export function devicePathText(bytes: Uint8Array, where: string): string {
  const fields = new FieldReader(bytes, `${where}, device path`);
  const instances: string[][] = [[]];
  while (fields.remaining > 0) {
    const type = fields.u8("Type");
    const subtype = fields.u8("SubType");
    const length = fields.u16("Length");
    if (length < NODE_HEADER_SIZE)
      throw fields.malformed("Length", `is ${length}, less than a node's header`);
    const data = fields.sized("Length", length - NODE_HEADER_SIZE);
    if (type === TYPE.end) instances.push([]);
    else instances.at(-1)!.push(nodeText(type, subtype, data));
  }
  return instances
    .filter((nodes) => nodes.length > 0)
    .map((nodes) => nodes.join("/"))
    .join(",");
}

/** The short form that names only a file, which the firmware looks for on every file system. */
export function fileDevicePath(path: string): Uint8Array {
  const name = wideBytes(path);
  const nodes = new ByteWriter()
    .u8(TYPE.media)
    .u8(FILE_PATH)
    .u16(NODE_HEADER_SIZE + name.length)
    .bytes(name);
  return nodes.u8(TYPE.end).u8(END_OF_PATH).u16(NODE_HEADER_SIZE).finish();
}
