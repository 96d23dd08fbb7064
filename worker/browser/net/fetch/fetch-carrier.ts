import type { Carrier, Explain } from "../carrier.ts";
import type { Client } from "../client.ts";
import { originOf, serve } from "./exchange.ts";

const HTTPS_PORT = 443;
/** Whoever speaks HTTP speaks first. A client of SSH or SMTP would wait for ever. */
const FIRST_WORD_MILLISECONDS = 60_000;

/** Carries plain HTTP, with no server of ours. */
export class FetchCarrier implements Carrier {
  constructor(
    private readonly isPageSecure: boolean,
    private readonly explain: Explain,
  ) {}

  async prepare(host: string, port: number): Promise<void> {
    if (port !== HTTPS_PORT) return;
    const message = `The guest's own HTTPS to ${host} needs a relay. Without one, have it use http://.`;
    this.explain(message);
    throw new Error(message);
  }

  carry(host: string, port: number, client: Client): Promise<void> {
    return new Promise((resolve, reject) => {
      const silence = setTimeout(() => {
        const message = `The guest sent no request to ${host}:${port}. All but plain HTTP needs a relay.`;
        this.explain(message);
        reject(new Error(message));
      }, FIRST_WORD_MILLISECONDS);
      const watched: Client = {
        signal: client.signal,
        read: () => client.read().finally(() => clearTimeout(silence)),
        write: (bytes) => client.write(bytes),
      };
      const route = { origin: originOf(host, port, this.isPageSecure), explain: this.explain };
      serve(watched, route).then(resolve, reject);
    });
  }

  close(): void {}
}
