import type { Carrier, Explain } from "../carrier.ts";
import type { Client } from "../client.ts";
import { WispSession } from "./session.ts";
import type { OpenSocket } from "./socket.ts";

/** Carries any TCP through a Wisp relay, which it calls at the guest's first connection and again after a loss. */
export class RelayCarrier implements Carrier {
  private session: WispSession | undefined;

  constructor(
    private readonly url: string,
    private readonly open: OpenSocket,
    private readonly explain: Explain,
  ) {}

  async prepare(): Promise<void> {
    this.session ??= this.call();
    if (!(await this.session.opened)) throw new Error("The relay did not answer.");
  }

  async carry(host: string, port: number, client: Client): Promise<void> {
    if (!this.session) throw new Error("The relay is not connected.");
    await this.session.carry(host, port, client);
  }

  close(): void {
    this.session?.close();
    this.session = undefined;
  }

  private call(): WispSession {
    try {
      return new WispSession(this.url, this.open, {
        explain: this.explain,
        lost: (wasOpen) => this.lost(wasOpen),
      });
    } catch (error) {
      this.explain(`The browser refuses the relay ${this.url}. From an https:// page, it takes only wss://.`);
      throw error;
    }
  }

  private lost(wasOpen: boolean): void {
    this.session = undefined;
    // Servers take a path without the slash for another protocol's.
    const hint = /^[^?]*\/(?:\?|$)/.test(this.url) ? "" : " A relay's address usually ends with a slash.";
    this.explain(
      wasOpen
        ? `The relay ${this.url} was lost, and its connections were reset. The guest's next connection tries it again.`
        : `No Wisp relay answers at ${this.url}.${hint} The guest's next connection tries it again.`,
    );
  }
}
