/** SMBIOS 2.8 (DMTF DSP0134). Firmware adds type 0, which describes itself, unless the user gives one. */

import { KIB, MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import type { SmbiosConfig } from "../config/firmware-data.ts";
import { ByteWriter, checksum } from "./byte-writer.ts";
import type { AddressRange, BoardDescription } from "./description.ts";
import { ramRanges } from "./e820.ts";
import { guidBytes, NIL_UUID } from "./uuid.ts";

const MANUFACTURER = "Firmament";
const VERSION = { major: 2, minor: 8, bcd: 0x28 };
const HEADER_SIZE = 4;
const LARGEST_TABLES = 0xffff;

const TYPE = {
  bios: 0,
  system: 1,
  baseboard: 2,
  enclosure: 3,
  processor: 4,
  oemStrings: 11,
  memoryArray: 16,
  memoryDevice: 17,
  mappedAddress: 19,
  boot: 32,
  end: 127,
} as const;

/** The first value of most enumerations, and the second. */
const OTHER = 1;
const UNKNOWN = 2;
const NO_ERROR_HANDLE = 0xfffe;
const NO_CACHE_HANDLE = 0xffff;

function handleOf(type: number, index = 0): number {
  return (type << 8) | index;
}

/** One structure: a formatted area whose string fields are indices into the list that follows it. */
class Structure extends ByteWriter {
  private readonly strings: Uint8Array[] = [];

  constructor(
    private readonly type: number,
    private readonly index = 0,
  ) {
    super();
  }

  string(text = ""): this {
    return this.u8(text === "" ? 0 : this.strings.push(new TextEncoder().encode(text)));
  }

  /** Adds strings that no field names, and a field that counts them. */
  counted(strings: readonly Uint8Array[]): this {
    return this.u8(this.strings.push(...strings));
  }

  override finish(): Uint8Array {
    const writer = new ByteWriter()
      .u8(this.type)
      .u8(HEADER_SIZE + this.length)
      .u16(handleOf(this.type, this.index))
      .bytes(super.finish());
    for (const string of this.strings) writer.bytes(string).u8(0);
    return writer.zeros(this.strings.length === 0 ? 2 : 1).finish();
  }
}

function bios(given: NonNullable<SmbiosConfig["bios"]>): Structure {
  const startSegment = 0xe800;
  const characteristicsNotSupported = 0x08;
  const extension = { targetedContent: 0x04, uefi: 0x08, virtualMachine: 0x10 };
  const noEmbeddedController = 0xffff;
  return new Structure(TYPE.bios)
    .string(given.vendor)
    .string(given.version)
    .u16(startSegment)
    .string(given.date)
    .u8(0) // ROM size
    .u64(characteristicsNotSupported)
    .u8(0)
    .u8(extension.targetedContent | extension.virtualMachine | (given.uefi ? extension.uefi : 0))
    .bytes((given.release ?? "0.0").split(".").map(Number))
    .u16(noEmbeddedController);
}

function system(board: BoardDescription): Structure {
  const given = board.smbios?.system ?? {};
  const wokenByPowerSwitch = 6;
  return new Structure(TYPE.system)
    .string(given.manufacturer ?? MANUFACTURER)
    .string(given.product ?? board.name)
    .string(given.version)
    .string(given.serial)
    .bytes(guidBytes(board.uuid ?? NIL_UUID))
    .u8(wokenByPowerSwitch)
    .string(given.sku)
    .string(given.family);
}

function baseboard(given: NonNullable<SmbiosConfig["baseboard"]>, name: string): Structure {
  const hostingBoard = 1;
  const motherboard = 0x0a;
  return new Structure(TYPE.baseboard)
    .string(given.manufacturer ?? MANUFACTURER)
    .string(given.product ?? name)
    .string(given.version)
    .string(given.serial)
    .string(given.asset)
    .u8(hostingBoard)
    .string(given.location)
    .u16(handleOf(TYPE.enclosure))
    .u8(motherboard)
    .u8(0); // contained objects
}

function enclosure(given: SmbiosConfig["chassis"] = {}): Structure {
  const safe = 3;
  return new Structure(TYPE.enclosure)
    .string(given.manufacturer ?? MANUFACTURER)
    .u8(OTHER)
    .string(given.version)
    .string(given.serial)
    .string(given.asset)
    .bytes([safe, safe, safe]) // boot-up, power supply and thermal states
    .u8(UNKNOWN) // security status
    .zeros(8) // OEM data, height, power cords, contained elements
    .string(given.sku);
}

function processor(index: number): Structure {
  const centralProcessor = 3;
  const populatedAndEnabled = 0x41;
  return new Structure(TYPE.processor, index)
    .string(`CPU ${index}`)
    .u8(centralProcessor)
    .u8(OTHER) // family
    .string(MANUFACTURER)
    .u64(0) // processor id
    .string() // version
    .zeros(7) // voltage and three speeds, unknown
    .u8(populatedAndEnabled)
    .u8(OTHER) // upgrade
    .u16(NO_CACHE_HANDLE)
    .u16(NO_CACHE_HANDLE)
    .u16(NO_CACHE_HANDLE)
    .string() // serial number
    .string() // asset tag
    .string() // part number
    .bytes([1, 1, 1]) // cores, cores enabled, threads
    .u16(UNKNOWN) // characteristics
    .u16(OTHER); // family 2
}

function memoryArray(ramSize: number): Structure {
  const systemMemory = 3;
  const noErrorCorrection = 3;
  return new Structure(TYPE.memoryArray)
    .u8(OTHER) // location
    .u8(systemMemory)
    .u8(noErrorCorrection)
    .u32(ramSize / KIB)
    .u16(NO_ERROR_HANDLE)
    .u16(1) // devices
    .u64(0); // extended capacity
}

function memoryDevice(ramSize: number): Structure {
  const widthInBits = 64;
  const dimm = 9;
  const ram = 7;
  return new Structure(TYPE.memoryDevice)
    .u16(handleOf(TYPE.memoryArray))
    .u16(NO_ERROR_HANDLE)
    .u16(widthInBits)
    .u16(widthInBits)
    .u16(ramSize / MIB)
    .u8(dimm)
    .u8(0) // device set
    .string("DIMM 0")
    .string() // bank
    .u8(ram)
    .u16(1 << OTHER) // type detail
    .u16(0) // speed
    .string(MANUFACTURER)
    .string() // serial number
    .string() // asset tag
    .string() // part number
    .zeros(13); // rank, extended size, clock and three voltages, unknown
}

function mappedAddress({ start, size }: AddressRange, index: number): Structure {
  return new Structure(TYPE.mappedAddress, index)
    .u32(start / KIB)
    .u32((start + size) / KIB - 1)
    .u16(handleOf(TYPE.memoryArray))
    .u8(1) // partition width
    .zeros(16); // extended addresses
}

/** Section 5.2.1. Firmware fills in the tables' address and corrects the checksums. */
function entryPoint(structures: readonly Uint8Array[], tablesSize: number): Uint8Array {
  const size = 31;
  const checksumOffset = 4;
  const intermediate = { start: 0x10, checksumOffset: 0x15 };
  const anchor = new ByteWriter()
    .text("_SM_")
    .bytes([0, size, VERSION.major, VERSION.minor])
    .u16(Math.max(...structures.map((structure) => structure.length)))
    .zeros(6) // entry point revision, formatted area
    .text("_DMI_")
    .u8(0)
    .u16(tablesSize)
    .u32(0)
    .u16(structures.length)
    .u8(VERSION.bcd)
    .finish();
  anchor[intermediate.checksumOffset] = checksum(anchor.subarray(intermediate.start));
  anchor[checksumOffset] = checksum(anchor);
  return anchor;
}

export function buildSmbios(board: BoardDescription): { anchor: Uint8Array; tables: Uint8Array } {
  const ramSize = board.lowRam + board.highRam;
  const given = board.smbios ?? { oemStrings: [] };
  const structures = [
    ...(given.bios ? [bios(given.bios)] : []),
    system(board),
    ...(given.baseboard ? [baseboard(given.baseboard, board.name)] : []),
    enclosure(given.chassis),
    ...Array.from({ length: board.cpuCount }, (_, index) => processor(index)),
    ...(given.oemStrings.length > 0 ? [new Structure(TYPE.oemStrings).counted(given.oemStrings)] : []),
    memoryArray(ramSize),
    memoryDevice(ramSize),
    ...ramRanges(board).map(mappedAddress),
    new Structure(TYPE.boot).zeros(7), // reserved bytes, then "no errors"
    new Structure(TYPE.end),
  ].map((structure) => structure.finish());
  const tables = Uint8Array.from(structures.flatMap((structure) => [...structure]));
  if (tables.length > LARGEST_TABLES) {
    throw new UserError(
      `the SMBIOS strings are too long: the tables take ${tables.length} bytes, and ${LARGEST_TABLES} fit`,
    );
  }
  return { anchor: entryPoint(structures, tables.length), tables };
}
