import type { Client } from "./client.ts";

/** A way out of the page. */
export interface Carrier {
  /** Resolves when the guest may be told that it is connected, and rejects if it is to be refused. */
  prepare(host: string, port: number): Promise<void>;
  /** Resolves when the connection is to be closed, and rejects when it is to be reset. */
  carry(host: string, port: number, client: Client): Promise<void>;
  /** Lets go of what it holds. It can be used again. */
  close(): void;
}

/** Tells the user why something that the guest tried has failed. */
export type Explain = (message: string) => void;
