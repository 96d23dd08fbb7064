import { once } from "node:events";
import { lstatSync, rmSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { addAbortSignal } from "node:stream";
import { UserError } from "../../worker/bus/user-error.ts";
import type { SocketAddress, SocketChannel } from "../../worker/config/qemu/channels.ts";
import { blaming, report } from "../report.ts";
import type { Link } from "./link.ts";

/** The size of `sun_path`, less its NUL. Node cuts a longer path short without a word. */
const LONGEST_SOCKET_PATH = process.platform === "linux" ? 107 : 103;
/** A peer that has finished sending still gets the replies to what it sent. */
const SOCKET_OPTIONS = { allowHalfOpen: true, noDelay: true };

function describe(address: SocketAddress): string {
  return "path" in address ? `unix:${address.path}` : `tcp:${address.host}:${address.port}`;
}

async function converse(socket: Socket, link: Link): Promise<void> {
  if (socket.destroyed) {
    return;
  }
  link.connect(socket);
  await link.readFrom(socket);
  link.disconnect();
  socket.end();
}

/** A killed process leaves its socket behind. Any other kind of file is not ours to remove. */
function removeStaleSocket(address: SocketAddress): void {
  if ("path" in address && lstatSync(address.path, { throwIfNoEntry: false })?.isSocket()) {
    rmSync(address.path);
  }
}

/** Serves one client at a time, as QEMU does. The others wait their turn. */
async function listen({ address, wait }: SocketChannel, link: Link, signal?: AbortSignal): Promise<void> {
  let queue = Promise.resolve();
  const server = createServer({ ...SOCKET_OPTIONS, pauseOnConnect: true }, (socket) => {
    socket.on("error", () => socket.destroy());
    if (signal) addAbortSignal(signal, socket);
    queue = queue.then(() => converse(socket, link));
  });
  removeStaleSocket(address);
  await once(server.listen({ ...address, signal }), "listening");
  process.on("exit", () => server.close());
  if (wait) {
    report(`waiting for a connection on ${describe(address)}`);
    await once(server, "connection");
  }
}

async function dial(address: SocketAddress, link: Link, signal?: AbortSignal): Promise<void> {
  const socket = connect({ ...SOCKET_OPTIONS, ...address, signal });
  await once(socket, "connect").catch((error: unknown) => {
    // A name with several addresses fails once for each.
    throw error instanceof AggregateError ? error.errors[0] : error;
  });
  void converse(socket, link);
}

/** `signal` closes the socket and its connections. */
export function openSocket(channel: SocketChannel, link: Link, signal?: AbortSignal): Promise<void> {
  const { address } = channel;
  if ("path" in address && Buffer.byteLength(address.path) > LONGEST_SOCKET_PATH) {
    throw new UserError(
      `${describe(address)}: a socket's path can have at most ${LONGEST_SOCKET_PATH} bytes`,
    );
  }
  return blaming(describe(address), () =>
    channel.server ? listen(channel, link, signal) : dial(address, link, signal),
  );
}
