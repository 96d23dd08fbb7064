import { createSocket } from "node:dgram";
import { once } from "node:events";
import type { DatagramListener, Endpoint, UdpSocket } from "../../worker/net/outside.ts";

/** Datagrams that Node has been given and has not yet sent. */
const MOST_WAITING = 256;

export class NodeUdpSocket implements UdpSocket {
  private readonly socket = createSocket("udp4");
  private waiting = 0;
  private closed = false;

  constructor(receive: DatagramListener) {
    // A datagram that fails is lost, as any may be.
    this.socket.on("error", () => {});
    this.socket.on("message", (bytes, { address, port }) => receive({ host: address, port }, bytes));
  }

  /** Without this, the first `send` takes any free port. */
  async bind({ host, port }: Endpoint): Promise<this> {
    try {
      await once(this.socket.bind(port, host), "listening");
      return this;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  send({ host, port }: Endpoint, bytes: Uint8Array): void {
    if (this.closed || port === 0 || this.waiting === MOST_WAITING) return;
    this.waiting++;
    this.socket.send(bytes, port, host, () => this.waiting--);
  }

  close(): void {
    if (!this.closed) this.socket.close();
    this.closed = true;
  }
}
