import type { Clock } from "../../../bus/clock.ts";
import type { Stream, StreamEvents } from "../../outside.ts";
import { TcpConnections } from "../tcp.ts";

/** The outside's end of a connection, which records what it is told. */
export class FakeStream implements Stream {
  events!: StreamEvents;
  chunks: Uint8Array[] = [];
  length = 0;
  full = false;
  paused = false;
  ended = false;
  aborted = false;

  get text() {
    return this.chunks.map((chunk) => String.fromCharCode(...chunk)).join("");
  }

  write(bytes: Uint8Array) {
    if (this.ended || this.aborted) throw new Error("written after its end");
    this.chunks.push(bytes);
    this.length += bytes.length;
    return !this.full;
  }

  end() {
    this.ended = true;
  }

  abort() {
    this.aborted = true;
  }

  pause() {
    this.paused = true;
  }

  resume() {
    this.paused = false;
  }
}

export const UNREACHABLE_PORT = 9;

/** A TCP whose every connection gets a `FakeStream`. */
export function createTcp(clock: Clock, send: (segment: Uint8Array) => void, sequenceOffset = 0) {
  const streams: FakeStream[] = [];
  const wire = { hasRoom: () => true };
  const tcp = new TcpConnections(
    {
      clock,
      send: (_source, _destination, header, data) => {
        const segment = new Uint8Array(header.length + data.length);
        segment.set(header);
        segment.set(data, header.length);
        send(segment);
      },
      hasRoom: () => wire.hasRoom(),
      connect(to, events) {
        if (to.port === UNREACHABLE_PORT) return undefined;
        streams.push(Object.assign(new FakeStream(), { events }));
        return streams.at(-1);
      },
      hurry: () => {},
    },
    sequenceOffset,
  );
  return { tcp, streams, wire };
}
