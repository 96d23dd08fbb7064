/** What every Ethernet controller does to a frame: classify its address, pad it, tag it and check it. */

import { CRC32 } from "../../block/crc.ts";
import { writeLittleEndian } from "../../bus/registers.ts";
import { read16 } from "../../net/bytes.ts";

export const ADDRESS_LENGTH = 6;
export const HEADER_LENGTH = 14;
/** Without the frame check sequence. */
export const MINIMUM_FRAME = 60;
export const FCS_LENGTH = 4;
export const VLAN_TAG_LENGTH = 4;
const VLAN_TYPE = 0x8100;
const TYPE_OFFSET = 12;

export type Destination = "own" | "other" | "multicast" | "broadcast";

/** `station` starts with the card's own address. Without one, every unicast frame is another's. */
export function destinationOf(frame: Uint8Array, station: ArrayLike<number> = []): Destination {
  let own = true;
  let broadcast = true;
  for (let index = 0; index < ADDRESS_LENGTH; index++) {
    own &&= frame[index] === station[index];
    broadcast &&= frame[index] === 0xff;
  }
  if (broadcast) return "broadcast";
  if (frame[0] & 1) return "multicast";
  return own ? "own" : "other";
}

/** The CRC register once the destination address has passed through it. */
function addressCrc(frame: Uint8Array): number {
  return ~CRC32.of(frame.subarray(0, ADDRESS_LENGTH));
}

/** AMD's index into a 64-bit multicast filter: the six lowest-order terms of the destination's CRC. */
export function amdMulticastHash(frame: Uint8Array): number {
  return addressCrc(frame) >>> 26;
}

/** National's and Realtek's index: the six highest-order terms. */
export function nationalMulticastHash(frame: Uint8Array): number {
  const crc = addressCrc(frame);
  let index = 0;
  for (let bit = 0; bit < 6; bit++) index = (index << 1) | ((crc >>> bit) & 1);
  return index;
}

export function hasBit(table: Uint8Array, index: number): boolean {
  return (table[index >> 3] & (1 << (index & 7))) !== 0;
}

/** The frame itself, unless it is shorter than a wire allows. */
export function padded(frame: Uint8Array): Uint8Array {
  if (frame.length >= MINIMUM_FRAME) return frame;
  const longer = new Uint8Array(MINIMUM_FRAME);
  longer.set(frame);
  return longer;
}

/** The frame check sequence, to be stored little-endian after the frame. */
export function frameCheckSequence(frame: Uint8Array): number {
  return CRC32.of(frame);
}

/** A copy with its frame check sequence, after `headroom` bytes for the card's own header. */
export function withFcs(frame: Uint8Array, headroom = 0): Uint8Array {
  const whole = new Uint8Array(headroom + frame.length + FCS_LENGTH);
  whole.set(frame, headroom);
  writeLittleEndian(whole, headroom + frame.length, frameCheckSequence(frame), FCS_LENGTH);
  return whole;
}

/** The control information of the frame's 802.1Q tag, if it has one. */
export function vlanTagOf(frame: Uint8Array, type = VLAN_TYPE): number | undefined {
  if (frame.length < HEADER_LENGTH + VLAN_TAG_LENGTH) return undefined;
  if (read16(frame, TYPE_OFFSET) !== type) return undefined;
  return read16(frame, HEADER_LENGTH);
}

export function withVlanTag(frame: Uint8Array, tag: number, type = VLAN_TYPE): Uint8Array {
  if (frame.length < TYPE_OFFSET) return frame;
  const tagged = new Uint8Array(frame.length + VLAN_TAG_LENGTH);
  tagged.set(frame.subarray(0, TYPE_OFFSET));
  tagged.set([type >> 8, type, tag >> 8, tag], TYPE_OFFSET);
  tagged.set(frame.subarray(TYPE_OFFSET), TYPE_OFFSET + VLAN_TAG_LENGTH);
  return tagged;
}

/** For a frame that has a tag. */
export function withoutVlanTag(frame: Uint8Array): Uint8Array {
  const plain = frame.slice(VLAN_TAG_LENGTH);
  plain.set(frame.subarray(0, TYPE_OFFSET));
  return plain;
}
