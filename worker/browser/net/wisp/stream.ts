import { Change, type Client } from "../client.ts";
import { CLOSE_REASON, PACKET, packetOf } from "./packet.ts";
import type { Socket } from "./socket.ts";

/** Wisp has no half-close. After the guest's FIN, a server that is silent for this long is taken to be done. */
export const LINGER_MILLISECONDS = 30_000;
/** What holding a packet costs beyond its bytes, so that a flood of tiny ones is bounded too. */
const PACKET_OVERHEAD = 256;

/** One TCP connection through a relay. */
export class WispStream {
  /** What has come from the relay and waits for the guest. */
  backlog = 0;
  /** Resolves when the guest has been given all, and rejects if it is to get a reset. */
  readonly finished: Promise<void>;
  private finish!: (outcome: Promise<void>) => void;
  private isOpen = true;
  private delivered = Promise.resolve();
  private linger: ReturnType<typeof setTimeout> | undefined;
  private readonly creditChange = new Change();

  constructor(
    private readonly id: number,
    readonly destination: string,
    /** How many more packets the relay takes. */
    private credit: number,
    private readonly socket: Socket,
    private readonly client: Client,
    private readonly onProgress: () => void,
  ) {
    this.finished = new Promise((resolve) => (this.finish = resolve));
    client.signal.addEventListener("abort", () => this.reset());
    void this.send();
  }

  receive(bytes: Uint8Array): void {
    if (!this.isOpen) return;
    if (this.linger !== undefined) this.startLingering();
    const cost = bytes.length + PACKET_OVERHEAD;
    this.backlog += cost;
    this.delivered = this.delivered.then(async () => {
      await this.client.write(bytes);
      this.backlog -= cost;
      this.onProgress();
    });
  }

  setCredit(credit: number): void {
    this.credit = credit;
    this.creditChange.announce();
  }

  /** The relay has closed it in good order. */
  end(): void {
    this.stop();
    void this.delivered.then(() => this.finish(Promise.resolve()));
  }

  /** The relay has dropped it, or is gone. What it had already ended in good order is still delivered. */
  fail(): void {
    if (this.isOpen) this.abandon();
  }

  reset(): void {
    this.tellRelay(CLOSE_REASON.networkError);
    this.abandon();
  }

  private abandon(): void {
    this.stop();
    const failure = Promise.reject(new Error(`The connection to ${this.destination} was reset.`));
    // It goes unheard if the stream has already finished.
    failure.catch(() => {});
    this.finish(failure);
  }

  private stop(): void {
    this.isOpen = false;
    clearTimeout(this.linger);
    this.creditChange.announce();
  }

  private tellRelay(reason: number): void {
    if (this.isOpen) void this.socket.send(packetOf(PACKET.close, this.id, [reason]));
  }

  private async send(): Promise<void> {
    for (let bytes = await this.client.read(); bytes; bytes = await this.client.read()) {
      while (this.isOpen && this.credit === 0) await this.creditChange.next();
      if (!this.isOpen) continue;
      this.credit--;
      await this.socket.send(packetOf(PACKET.data, this.id, bytes));
    }
    if (this.isOpen) this.startLingering();
  }

  private startLingering(): void {
    clearTimeout(this.linger);
    this.linger = setTimeout(() => {
      if (this.backlog > 0) return this.startLingering();
      this.tellRelay(CLOSE_REASON.voluntary);
      this.end();
    }, LINGER_MILLISECONDS);
  }
}
