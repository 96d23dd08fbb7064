/** UDP (RFC 768). */

import { read16, write16 } from "./bytes.ts";
import { type Ipv4, type Packet, PROTOCOL } from "./ipv4.ts";
import type { SocketAddress } from "./transport.ts";

export const UDP_HEADER = 8;
const FIELD = { sourcePort: 0, destinationPort: 2, length: 4 } as const;

export interface Datagram {
  readonly from: SocketAddress;
  readonly to: SocketAddress;
  /** Only lent. */
  readonly data: Uint8Array;
}

export type DatagramSender = (datagram: Datagram) => void;

export function parseDatagram({ source, destination, payload }: Packet): Datagram | undefined {
  const length = read16(payload, FIELD.length);
  if (length < UDP_HEADER || length > payload.length) return undefined;
  return {
    from: { address: source, port: read16(payload, FIELD.sourcePort) },
    to: { address: destination, port: read16(payload, FIELD.destinationPort) },
    data: payload.subarray(UDP_HEADER, length),
  };
}

export function sendDatagram(ip: Ipv4, { from, to, data }: Datagram): void {
  const header = new Uint8Array(UDP_HEADER);
  write16(header, FIELD.sourcePort, from.port);
  write16(header, FIELD.destinationPort, to.port);
  write16(header, FIELD.length, UDP_HEADER + data.length);
  ip.send({ protocol: PROTOCOL.udp, source: from.address, destination: to.address }, [header, data]);
}
