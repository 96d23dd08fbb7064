/** Turns the bytes of a structure into named values, by a layout that reads like its specification's table. */

import { fromLittleEndian, sumOfBytes } from "../bus/bytes.ts";
import { guidText } from "../firmware/uuid.ts";

export type Field = readonly [name: string, value: string];

export interface Section {
  readonly title: string;
  readonly fields: readonly Field[];
}

export interface Format {
  readonly size: number;
  /** `strings` are those that follow an SMBIOS structure. */
  readonly show: (bytes: Uint8Array, strings: readonly string[]) => string;
}

export type Layout = readonly (readonly [offset: number, name: string, format: Format])[];

export function hex(value: number | bigint, digits = 1): string {
  return value.toString(16).toUpperCase().padStart(digits, "0");
}

/** Little-endian. Bytes beyond the end count as zero. */
export function unsigned(bytes: Uint8Array, offset: number, size: number): number {
  return bytes.subarray(offset, offset + size).reduceRight((value, byte) => value * 256 + byte, 0);
}

/** One character for each byte, with a dot for any that ASCII doesn't print. */
export function printable(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : ".")).join(
    "",
  );
}

export function sumsToZero(bytes: Uint8Array): boolean {
  return sumOfBytes(bytes) % 256 === 0;
}

export function decimal(size: number, unit = ""): Format {
  return { size, show: (bytes) => `${fromLittleEndian(bytes)} ${unit}`.trim() };
}

export function hexadecimal(size: number): Format {
  return { size, show: (bytes) => `0x${hex(fromLittleEndian(bytes))}` };
}

export function text(size: number): Format {
  return { size, show: (bytes) => printable(bytes.filter((byte) => byte !== 0)).trim() };
}

export function oneOf(names: Readonly<Record<number, string>>): Format {
  return { size: 1, show: ([value]) => names[value] ?? `0x${hex(value)}` };
}

/** `names` are by bit number. */
export function flags(size: number, names: Readonly<Record<number, string>>): Format {
  const show = (bytes: Uint8Array): string => {
    const value = fromLittleEndian(bytes);
    const set = Object.entries(names).flatMap(([bit, name]) => ((value >> BigInt(bit)) & 1n ? [name] : []));
    return set.length > 0 ? `0x${hex(value)} (${set.join(", ")})` : `0x${hex(value)}`;
  };
  return { size, show };
}

export const GUID: Format = { size: 16, show: guidText };

/** Leaves out the fields that lie beyond the end, as those of a later revision do. */
export function decodeFields(bytes: Uint8Array, layout: Layout, strings: readonly string[] = []): Field[] {
  return layout
    .filter(([offset, , { size }]) => offset + size <= bytes.length)
    .map(([offset, name, { size, show }]) => [name, show(bytes.subarray(offset, offset + size), strings)]);
}
