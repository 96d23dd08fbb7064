import { MIB } from "../../../bus/layout.ts";
import { Change, type Client } from "../client.ts";
import {
  CLOSE_REASON,
  connectPacket,
  explainClose,
  parsePacket,
  SESSION_STREAM,
  type ServerPacket,
} from "./packet.ts";
import type { OpenSocket, Socket } from "./socket.ts";
import { WispStream } from "./stream.ts";

const OPENING_MILLISECONDS = 15_000;
/** Wisp's flow control covers only what we send. A socket that can wait does so at this backlog. */
const WAITING_BACKLOG = 4 * MIB;
/** With any other socket, the connection that is furthest behind is reset at this one. */
const LARGEST_BACKLOG = 128 * MIB;
/** How long a connection that the guest does not read may hold up the others. */
const STALL_MILLISECONDS = 10_000;

export interface SessionListener {
  explain(message: string): void;
  /** Comes once, unless the session is closed from here. */
  lost(wasOpen: boolean): void;
}

/** One WebSocket to a relay, and the connections that it carries. */
export class WispSession {
  /** Resolves to whether the relay has greeted us. */
  readonly opened: Promise<boolean>;
  private markOpened!: (isOpen: boolean) => void;
  private readonly socket: Socket;
  private readonly streams = new Map<number, WispStream>();
  private readonly progress = new Change();
  private readonly opening: ReturnType<typeof setTimeout>;
  private firstCredit: number | undefined;
  private lastStream = SESSION_STREAM;
  private isClosed = false;

  /** Throws if the browser forbids the address. */
  constructor(
    url: string,
    open: OpenSocket,
    private readonly listener: SessionListener,
  ) {
    this.opened = new Promise((resolve) => (this.markOpened = resolve));
    this.socket = open(url, { received: (message) => this.receive(message), closed: () => this.lose() });
    this.opening = setTimeout(() => this.lose(), OPENING_MILLISECONDS);
  }

  /** Resolves when the connection is to be closed, and rejects when it is to be reset. */
  async carry(host: string, port: number, client: Client): Promise<void> {
    if (this.isClosed || this.firstCredit === undefined) throw new Error("The relay is not connected.");
    client.signal.throwIfAborted();
    const id = ++this.lastStream;
    void this.socket.send(connectPacket(id, host, port));
    const onProgress = (): void => this.progress.announce();
    const stream = new WispStream(id, `${host}:${port}`, this.firstCredit, this.socket, client, onProgress);
    this.streams.set(id, stream);
    try {
      await stream.finished;
    } finally {
      this.streams.delete(id);
      onProgress();
    }
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.opening);
    this.markOpened(false);
    for (const stream of this.streams.values()) stream.fail();
    this.socket.close();
  }

  private lose(): void {
    if (this.isClosed) return;
    this.close();
    this.listener.lost(this.firstCredit !== undefined);
  }

  private receive(message: Uint8Array): Promise<void> | undefined {
    const packet = this.isClosed ? undefined : parsePacket(message);
    if (!packet) return undefined;
    if (packet.stream === SESSION_STREAM) this.greeted(packet);
    else this.route(packet);
    if (this.socket.canWait) return this.backlog > WAITING_BACKLOG ? this.catchUp() : undefined;
    if (this.backlog > LARGEST_BACKLOG) this.resetSlowest();
    return undefined;
  }

  private greeted(packet: ServerPacket): void {
    if (packet.type !== "continue") return this.lose();
    this.firstCredit = packet.credit;
    clearTimeout(this.opening);
    this.markOpened(true);
  }

  private route(packet: ServerPacket): void {
    const stream = this.streams.get(packet.stream);
    if (!stream) return;
    if (packet.type === "data") return stream.receive(packet.bytes);
    if (packet.type === "continue") return stream.setCredit(packet.credit);
    if (packet.reason === CLOSE_REASON.voluntary) return stream.end();
    this.listener.explain(`The connection to ${stream.destination} failed: ${explainClose(packet.reason)}.`);
    stream.fail();
  }

  private get backlog(): number {
    let total = 0;
    for (const stream of this.streams.values()) total += stream.backlog;
    return total;
  }

  private async catchUp(): Promise<void> {
    while (!this.isClosed && this.backlog > WAITING_BACKLOG) {
      const stall = setInterval(() => this.streams.size > 1 && this.resetSlowest(), STALL_MILLISECONDS);
      await this.progress.next();
      clearInterval(stall);
    }
  }

  private resetSlowest(): void {
    const [[id, slowest]] = [...this.streams].toSorted(([, one], [, other]) => other.backlog - one.backlog);
    this.listener.explain(
      `The connection to ${slowest.destination} was reset: the guest fell too far behind in reading it.`,
    );
    this.streams.delete(id);
    slowest.reset();
  }
}
