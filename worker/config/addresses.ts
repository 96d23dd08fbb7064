/** IPv4 and Ethernet addresses, as text and as numbers. */

export const MAC_ADDRESS = /^[\da-f]{2}(:[\da-f]{2}){5}$/i;
const OCTET_SHIFTS = [24, 16, 8, 0];

export function isAddress(text: string): boolean {
  return /^\d{1,3}(\.\d{1,3}){3}$/.test(text) && text.split(".").every((octet) => Number(octet) <= 0xff);
}

export function parseAddress(text: string): number {
  return text.split(".").reduce((address, octet) => address * 0x100 + Number(octet), 0);
}

export function formatAddress(address: number): string {
  return OCTET_SHIFTS.map((shift) => (address >>> shift) & 0xff).join(".");
}

export function parseMac(text: string): Uint8Array {
  return Uint8Array.from(text.split(":"), (octet) => Number.parseInt(octet, 16));
}
