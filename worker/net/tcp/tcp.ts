import { MICROSECOND, type Timer } from "../../bus/clock.ts";
import type { Stream, StreamEvents } from "../outside.ts";
import { dynamicPort, type SocketAddress, type Tcp, type TcpServices } from "../transport.ts";
import { Connection } from "./connection.ts";
import { ACK, headerOf, parseSegment, RST, resetFor, type Segment, SYN } from "./segment.ts";
import { advance } from "./sequence.ts";

const MOST_CONNECTIONS = 256;
/** RFC 9293, 3.4.1. */
const SEQUENCE_TICK = 4 * MICROSECOND;
/** Keeps apart the numbers of connections that start within one tick. */
const SEQUENCE_STRIDE = 1 << 20;

function keyOf(guest: SocketAddress, remote: SocketAddress): string {
  return `${guest.address}:${guest.port}:${remote.address}:${remote.port}`;
}

/** All the TCP connections of one network. */
export class TcpConnections implements Tcp {
  private readonly connections = new Map<string, Connection>();
  /** Those that found the wire full, in the order in which they get their next turn. */
  private readonly waiting = new Set<Connection>();
  private readonly timer: Timer;
  private portsTried = 0;

  constructor(
    private readonly services: TcpServices,
    private sequenceOffset = 0,
  ) {
    this.timer = services.clock.createTimer(() => this.tick());
  }

  receive(source: number, destination: number, bytes: Uint8Array): void {
    const segment = parseSegment(bytes);
    if (!segment) return;
    const guest = { address: source, port: segment.sourcePort };
    const remote = { address: destination, port: segment.destinationPort };
    const connection = this.connections.get(keyOf(guest, remote));
    const opens = (segment.flags & (SYN | ACK | RST)) === SYN;
    if (opens && (!connection || connection.yieldsTo(segment))) {
      connection?.close();
      this.dial(guest, remote, segment);
    } else if (connection) {
      connection.receive(segment);
    } else if (!(segment.flags & RST)) {
      this.send(guest, remote, resetFor(segment));
    }
  }

  resume(): void {
    for (const connection of this.waiting) {
      if (!this.services.hasRoom()) return;
      this.waiting.delete(connection);
      connection.pump();
    }
  }

  accept(stream: Stream, from: number, guest: SocketAddress): StreamEvents | undefined {
    if (!this.makeRoom()) return undefined;
    let remote: SocketAddress;
    do {
      remote = { address: from, port: dynamicPort(this.portsTried++) };
    } while (this.connections.has(keyOf(guest, remote)));
    const connection = this.create(guest, remote);
    connection.call(stream);
    return connection;
  }

  reset(): void {
    for (const connection of this.connections.values()) connection.close();
    this.timer.cancel();
  }

  private dial(guest: SocketAddress, remote: SocketAddress, syn: Segment): void {
    const connection = this.makeRoom() ? this.create(guest, remote) : undefined;
    const stream = connection && this.services.connect(remote, connection);
    if (stream) {
      connection.dial(syn, stream);
    } else {
      connection?.close();
      this.send(guest, remote, resetFor(syn));
    }
  }

  /** A full table gives up its oldest connection in TIME-WAIT. */
  private makeRoom(): boolean {
    if (this.connections.size < MOST_CONNECTIONS) return true;
    const lingering = [...this.connections.values()].find((connection) => connection.lingers);
    lingering?.close();
    return lingering !== undefined;
  }

  private create(guest: SocketAddress, remote: SocketAddress): Connection {
    const { services } = this;
    const key = keyOf(guest, remote);
    const initialSequence = advance(this.sequenceOffset, Math.floor(services.clock.now() / SEQUENCE_TICK));
    this.sequenceOffset = advance(this.sequenceOffset, SEQUENCE_STRIDE);
    const connection: Connection = new Connection(initialSequence, {
      now: () => services.clock.now(),
      hasRoom: () => this.hasRoomFor(connection),
      send: (segment) => this.send(guest, remote, segment),
      hurry: () => services.hurry(),
      wakeAt: (deadline) => {
        if (deadline < this.timer.deadline) this.timer.set(deadline);
      },
      closed: () => {
        this.connections.delete(key);
        this.waiting.delete(connection);
      },
    });
    this.connections.set(key, connection);
    return connection;
  }

  private hasRoomFor(connection: Connection): boolean {
    if (this.services.hasRoom()) return true;
    this.waiting.add(connection);
    return false;
  }

  private send(guest: SocketAddress, remote: SocketAddress, segment: Segment): void {
    const header = headerOf({ sourcePort: remote.port, destinationPort: guest.port }, segment);
    this.services.send(remote.address, guest.address, header, segment.payload);
  }

  private tick(): void {
    const now = this.services.clock.now();
    for (const connection of this.connections.values()) connection.tick(now);
  }
}
