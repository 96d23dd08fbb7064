import type { Socket } from "node:net";
import type { Stream, StreamEvents } from "../../worker/net/outside.ts";

/** A TCP socket that was made with `allowHalfOpen`. */
export class SocketStream implements Stream {
  private events: StreamEvents | undefined;

  constructor(private readonly socket: Socket) {
    socket.on("error", () => this.events?.failed());
  }

  reportTo(events: StreamEvents): this {
    this.events = events;
    this.socket
      .on("connect", () => this.events?.connected())
      .on("data", (bytes) => this.events?.data(bytes))
      .on("drain", () => this.events?.drained())
      .on("end", () => this.events?.ended());
    return this;
  }

  /** All the segments of one of the guest's turns go out in one system call. */
  write(bytes: Uint8Array): boolean {
    if (this.socket.writableCorked === 0) {
      this.socket.cork();
      process.nextTick(() => this.socket.uncork());
    }
    return this.socket.write(bytes);
  }

  end(): void {
    this.socket.end();
  }

  abort(): void {
    const { socket } = this;
    this.events = undefined;
    // What the guest sent before its reset still goes first.
    socket.uncork();
    // Node can reset only a socket that is connected, and is not being shut down.
    if (socket.connecting || socket.destroyed || socket.writableEnded) socket.destroy();
    else socket.resetAndDestroy();
  }

  pause(): void {
    this.socket.pause();
  }

  resume(): void {
    this.socket.resume();
  }
}
