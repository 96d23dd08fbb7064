import { hexOfBytes } from "../bus/bytes.ts";

export const NIL_UUID = "00000000-0000-0000-0000-000000000000";
export const GUID_SIZE = 16;

function fields(uuid: string): number[][] {
  return uuid.split("-").map((field) => (field.match(/../g) ?? []).map((pair) => Number.parseInt(pair, 16)));
}

/** In the order written, as RFC 4122 has it. */
export function uuidBytes(uuid: string): Uint8Array {
  return Uint8Array.from(fields(uuid).flat());
}

/** With the first three fields little-endian, as UEFI, ACPI and SMBIOS have it. */
export function guidBytes(uuid: string): Uint8Array {
  return Uint8Array.from(fields(uuid).flatMap((field, index) => (index < 3 ? field.toReversed() : field)));
}

/** The reverse of `guidBytes`, for the first 16 bytes. */
export function guidText(bytes: Uint8Array): string {
  const numbers = [bytes.subarray(0, 4), bytes.subarray(4, 6), bytes.subarray(6, 8)];
  const groups = [
    ...numbers.map((group) => group.toReversed()),
    bytes.subarray(8, 10),
    bytes.subarray(10, GUID_SIZE),
  ];
  return groups.map(hexOfBytes).join("-");
}
