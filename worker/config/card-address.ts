import { parseMac } from "./addresses.ts";
import type { NetworkCardConfig, VmConfig } from "./vm-config.ts";

/** The first card's, as in QEMU. Each further card has the next. */
const FIRST_MAC = "52:54:00:12:34:56";

export function macOf(card: NetworkCardConfig, { devices }: VmConfig): Uint8Array {
  if (card.mac !== undefined) return parseMac(card.mac);
  const mac = parseMac(FIRST_MAC);
  mac[mac.length - 1] += devices.filter(({ type }) => type === "network-card").indexOf(card);
  return mac;
}
