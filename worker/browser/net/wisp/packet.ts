/** The packets of Wisp 1.2, which servers of version 2 also speak to a client that names no subprotocol. */

import { viewOf } from "../../../bus/bytes.ts";

export const PACKET = { connect: 1, data: 2, continue: 3, close: 4 } as const;
export const CLOSE_REASON = { voluntary: 0x02, networkError: 0x03 } as const;
/** A CONTINUE for this stream opens the session, and gives every stream's first credit. */
export const SESSION_STREAM = 0;

const HEADER_SIZE = 5;
const TCP_STREAM = 1;

const CLOSE_EXPLANATIONS: Partial<Record<number, string>> = {
  0x41: "the address is not valid",
  0x42: "the host is unknown or out of reach",
  0x43: "the host did not answer",
  0x44: "the host refused",
  0x47: "the transfer timed out",
  0x48: "the relay blocks that destination",
  0x49: "the relay limits connections",
};

export type ServerPacket = { readonly stream: number } & (
  | { readonly type: "data"; readonly bytes: Uint8Array }
  | { readonly type: "continue"; readonly credit: number }
  | { readonly type: "close"; readonly reason: number }
);

export function explainClose(reason: number): string {
  return CLOSE_EXPLANATIONS[reason] ?? "the relay reports a network error";
}

export function packetOf(type: number, stream: number, payload: ArrayLike<number>): Uint8Array<ArrayBuffer> {
  const packet = new Uint8Array(HEADER_SIZE + payload.length);
  packet[0] = type;
  new DataView(packet.buffer).setUint32(1, stream, true);
  packet.set(payload, HEADER_SIZE);
  return packet;
}

export function connectPacket(stream: number, host: string, port: number): Uint8Array<ArrayBuffer> {
  return packetOf(PACKET.connect, stream, [
    TCP_STREAM,
    port & 0xff,
    port >> 8,
    ...new TextEncoder().encode(host),
  ]);
}

/** Nothing, for a packet that is cut short or that no server sends. */
export function parsePacket(message: Uint8Array): ServerPacket | undefined {
  if (message.length < HEADER_SIZE) return undefined;
  const view = viewOf(message);
  const stream = view.getUint32(1, true);
  const payload = message.subarray(HEADER_SIZE);
  switch (message[0]) {
    case PACKET.data:
      return { type: "data", stream, bytes: payload };
    case PACKET.continue:
      return payload.length < Uint32Array.BYTES_PER_ELEMENT
        ? undefined
        : { type: "continue", stream, credit: view.getUint32(HEADER_SIZE, true) };
    case PACKET.close:
      return payload.length === 0 ? undefined : { type: "close", stream, reason: payload[0] };
    default:
      return undefined;
  }
}
