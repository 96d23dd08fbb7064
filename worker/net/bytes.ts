/** Numbers and text in packets. Numbers are big-endian. */

export function read16(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 8) | bytes[at + 1];
}

export function read32(bytes: Uint8Array, at: number): number {
  return ((read16(bytes, at) << 16) | read16(bytes, at + 2)) >>> 0;
}

export function write16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 8;
  bytes[at + 1] = value;
}

export function write32(bytes: Uint8Array, at: number, value: number): void {
  write16(bytes, at, value >>> 16);
  write16(bytes, at + 2, value);
}

export function bytes16(value: number): number[] {
  return [(value >>> 8) & 0xff, value & 0xff];
}

export function bytes32(value: number): number[] {
  return [...bytes16(value >>> 16), ...bytes16(value)];
}

export function encodeText(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

/** Copies first, since a browser decodes no shared memory. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes.slice());
}
