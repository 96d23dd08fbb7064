import { MIB } from "../../../bus/layout.ts";
import { CONFIG } from "../../../bus/pci/config-space.ts";
import type { PciFunction } from "../../../bus/pci/function.ts";
import type { AccessSize } from "../../../bus/registers.ts";
import { createTestBus } from "../../../bus/testing/test-bus.ts";
import type { FrameReceiver } from "../../../net/link.ts";
import type { CardWiring } from "../ethernet-card.ts";

export const MAC = [0x52, 0x54, 0x00, 0x12, 0x34, 0x56];
export const BROADCAST = [0xff, 0xff, 0xff, 0xff, 0xff, 0xff];
export const STRANGER = [0x52, 0x54, 0x00, 0x12, 0x34, 0x57];
/** IPv4's all-hosts group. */
export const GROUP = [0x01, 0x00, 0x5e, 0x00, 0x00, 0x01];
const BASE = 0xc000;

export function frameTo(destination: number[], length: number, seed = 0) {
  const frame = Uint8Array.from({ length }, (_, index) => index * 7 + seed);
  frame.set([...destination, ...STRANGER, 0x88, 0xb5]);
  return frame;
}

/** A card with its ports mapped and bus mastering on, and a link that notes what the card does. */
export function cardBench<Card extends FrameReceiver & { pci: PciFunction }>(
  Model: new (wiring: CardWiring) => Card,
) {
  const bus = createTestBus(2 * MIB);
  const sent: Uint8Array[] = [];
  const link = {
    resumed: 0,
    attach: () => {},
    send: (frame: Uint8Array) => void sent.push(frame.slice()),
    resume: () => {
      link.resumed++;
    },
  };
  const card = new Model({ slot: bus.pci.slot(3), link, mac: Uint8Array.from(MAC), clock: bus.clock });
  card.pci.writeConfig(CONFIG.bar0, BASE, 4);
  card.pci.writeConfig(CONFIG.command, 5, 2);
  return {
    ...bus,
    card,
    link,
    sent,
    read: (offset: number, size: AccessSize = 1) => bus.ports.read(BASE + offset, size),
    write: (offset: number, value: number, size: AccessSize = 1) =>
      bus.ports.write(BASE + offset, size, value),
    bytesAt: (address: number, length: number) => bus.ram.slice(address, address + length),
    putWords: (address: number, words: number[]) =>
      bus.dma.write(address, new Uint8Array(Uint32Array.from(words).buffer)),
  };
}
