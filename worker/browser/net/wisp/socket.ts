/** A WebSocket of binary messages. Only where the browser has `WebSocketStream` can its reader hold it up. */

const DRAIN_POLL_MILLISECONDS = 10;
const MOST_UNSENT_BYTES = 2 ** 20;

export interface SocketListener {
  /** A socket that can waits for the promise before it takes another message. */
  received(message: Uint8Array): Promise<void> | undefined;
  closed(): void;
}

export interface Socket {
  readonly canWait: boolean;
  /** Resolves when there is room for more. */
  send(message: Uint8Array<ArrayBuffer>): Promise<void>;
  close(): void;
}

export type OpenSocket = (url: string, listener: SocketListener) => Socket;

declare const WebSocketStream: new (
  url: string,
) => {
  readonly opened: Promise<ReadableWritablePair<BufferSource | string, Uint8Array>>;
  readonly closed: Promise<unknown>;
  close(): void;
};

/** Text is no packet, and so reads as an empty one. */
function bytesOf(data: unknown): Uint8Array {
  if (data instanceof Uint8Array) return data;
  return data instanceof ArrayBuffer ? new Uint8Array(data) : new Uint8Array(0);
}

function openStream(url: string, listener: SocketListener): Socket {
  const stream = new WebSocketStream(url);
  let writer: WritableStreamDefaultWriter<Uint8Array> | undefined;
  const read = async (): Promise<void> => {
    const { readable, writable } = await stream.opened;
    writer = writable.getWriter();
    for await (const data of readable) await listener.received(bytesOf(data));
  };
  // Every failure also ends the reading, which reports it once.
  const ignore = (): void => {};
  stream.closed.catch(ignore);
  void read()
    .catch(ignore)
    .then(() => listener.closed());
  return {
    canWait: true,
    send: async (message) => writer?.write(message).catch(ignore),
    close: () => stream.close(),
  };
}

function openClassic(url: string, listener: SocketListener): Socket {
  const socket = new WebSocket(url);
  const isOpen = (): boolean => socket.readyState === WebSocket.OPEN;
  socket.binaryType = "arraybuffer";
  socket.addEventListener("message", ({ data }) => void listener.received(bytesOf(data)));
  socket.addEventListener("close", () => listener.closed());
  return {
    canWait: false,
    async send(message): Promise<void> {
      if (isOpen()) socket.send(message);
      while (isOpen() && socket.bufferedAmount > MOST_UNSENT_BYTES) {
        await new Promise((resolve) => setTimeout(resolve, DRAIN_POLL_MILLISECONDS));
      }
    },
    close: () => socket.close(),
  };
}

export function openSocket(url: string, listener: SocketListener): Socket {
  return "WebSocketStream" in globalThis ? openStream(url, listener) : openClassic(url, listener);
}
