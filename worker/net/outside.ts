/**
 * The world beyond a machine's network, as a host lends it. The network decides what may be reached, so a host
 * knows nothing of `restrict` or of the guest's addresses. No callback comes from inside a call, or after `close`
 * or `abort`. Bytes that are handed over, either way, belong to the receiver, and are never in shared memory.
 */

export interface Endpoint {
  /** A dotted IPv4 address. A forward's may also be a name. */
  readonly host: string;
  readonly port: number;
}

export interface Closable {
  close(): void;
}

/** A TCP connection. It is over once both sides have ended, or at `abort` or `failed`. */
export interface Stream {
  /** Always takes the bytes. False asks for no more until `drained`. */
  write(bytes: Uint8Array): boolean;
  /** Closes this direction, behind all that was written. Data still arrives. */
  end(): void;
  /** Resets the connection, or gives up making it. It does no harm to one that is over. */
  abort(): void;
  /** Asks for no more `data`. What is already under way may still arrive. */
  pause(): void;
  resume(): void;
}

export interface StreamEvents {
  /** Comes first, unless `failed` does. A connection that was accepted is made already, and has none. */
  connected(): void;
  /** These bytes alone are only lent, so that a host can read into one buffer. */
  data(bytes: Uint8Array): void;
  drained(): void;
  /** The other side will send no more. It may still be written to. */
  ended(): void;
  /** The connection was refused, reset or lost. Nothing follows. */
  failed(): void;
}

export interface UdpSocket extends Closable {
  /** Drops a datagram that it can't send or has no room for. */
  send(to: Endpoint, bytes: Uint8Array): void;
}

export type DatagramListener = (from: Endpoint, bytes: Uint8Array) => void;

/** A host leaves out what it can't do. */
export interface Outside {
  connect?(to: Endpoint, events: StreamEvents): Stream;
  /** `accept` returns nothing to have the connection reset. A port that can't be had is a `UserError`. */
  listen?(at: Endpoint, accept: (stream: Stream) => StreamEvents | undefined): Promise<Closable>;
  /** A socket on any free port. */
  openUdp?(receive: DatagramListener): UdpSocket;
  listenUdp?(at: Endpoint, receive: DatagramListener): Promise<UdpSocket>;
  /** A name's dotted IPv4 addresses: none if there is no such name. It rejects if it can't tell. */
  lookUp?(name: string): Promise<readonly string[]>;
}

/** Where a capture goes. */
export interface CaptureFile {
  /** The bytes are only lent. */
  write(bytes: Uint8Array): void;
  close(): Promise<void>;
}
