/** What a machine's networks reach from the command line: whatever the host's own sockets do. */

import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { createServer, Socket } from "node:net";
import type { Closable, Endpoint, Outside, Stream, StreamEvents } from "../../worker/net/outside.ts";
import { blaming } from "../report.ts";
import { SocketStream } from "./socket-stream.ts";
import { NodeUdpSocket } from "./udp.ts";

/** The guest's TCP has already gathered what it wants to. */
const SOCKET_OPTIONS = { allowHalfOpen: true, noDelay: true };
const NO_SUCH_NAME = ["ENOTFOUND", "ENODATA"];
/** A socket outlasts the guest's connection while a slow server has yet to read what is left in it. */
const MOST_SOCKETS = 2048;

/** Shared by all sockets. A new buffer for each read would have a download spend most of its time collecting garbage. */
const readBuffer = new Uint8Array(256 * 1024);
let openSockets = 0;

function connect(to: Endpoint, events: StreamEvents): Stream {
  const onread = {
    buffer: readBuffer,
    callback: (length: number): boolean => {
      socket.emit("data", readBuffer.subarray(0, length));
      return true;
    },
  };
  const options = { ...SOCKET_OPTIONS, onread };
  const socket: Socket = new Socket(options).on("close", () => openSockets--);
  const stream = new SocketStream(socket).reportTo(events);
  if (++openSockets > MOST_SOCKETS) socket.destroy(new Error("too many sockets"));
  else socket.connect(to);
  return stream;
}

async function listen(at: Endpoint, accept: (stream: Stream) => StreamEvents | undefined): Promise<Closable> {
  const server = createServer(SOCKET_OPTIONS, (socket) => {
    const stream = new SocketStream(socket);
    const events = accept(stream);
    if (events) stream.reportTo(events);
    else stream.abort();
  });
  await once(server.listen(at), "listening");
  // With no descriptor left, one client is turned away and the rest go on.
  server.on("error", () => {});
  return { close: () => server.close() };
}

/** Asks as the host's own programs do, so its hosts file and its VPN's names count. */
async function lookUp(name: string): Promise<string[]> {
  try {
    return (await lookup(name, { family: 4, all: true })).map(({ address }) => address);
  } catch (error) {
    if (NO_SUCH_NAME.includes((error as NodeJS.ErrnoException).code ?? "")) return [];
    throw error;
  }
}

export const NODE_OUTSIDE: Required<Outside> = {
  connect,
  listen: (at, accept) => blaming(`hostfwd tcp:${at.host}:${at.port}`, () => listen(at, accept)),
  openUdp: (receive) => new NodeUdpSocket(receive),
  listenUdp: (at, receive) =>
    blaming(`hostfwd udp:${at.host}:${at.port}`, () => new NodeUdpSocket(receive).bind(at)),
  lookUp,
};
