import type { Endpoint, Outside, Stream, StreamEvents } from "../../net/outside.ts";
import type { Carrier, Explain } from "./carrier.ts";
import { Change } from "./client.ts";
import { Connection } from "./connection.ts";
import { StandIns } from "./stand-ins.ts";

export type Permission = "unasked" | "allowed" | "refused";

/** The one gate between a guest and the world. Nothing passes until the user has agreed to its route. */
export class PageOutside implements Outside {
  permission: Permission = "unasked";
  private readonly answered = new Change();
  private readonly standIns = new StandIns();
  private readonly connections = new Set<Connection>();

  constructor(
    private readonly route: string,
    private readonly carrier: Carrier,
    private readonly explain: Explain,
  ) {}

  get connectionCount(): number {
    return this.connections.size;
  }

  /** `agreed` names the route that the user was shown. Any other answer cuts all connections. */
  answer(agreed: string | undefined): void {
    this.permission = agreed === this.route ? "allowed" : "refused";
    this.answered.announce();
    if (this.permission === "allowed") return;
    for (const connection of this.connections) connection.fail();
    this.carrier.close();
  }

  /** It asks nobody, so it needs no permission. */
  async lookUp(name: string): Promise<readonly string[]> {
    const address = this.standIns.addressOf(name);
    return address === undefined ? [] : [address];
  }

  connect(to: Endpoint, events: StreamEvents): Stream {
    const connection = new Connection(events);
    this.connections.add(connection);
    void this.carry(to, connection)
      .then(
        () => connection.end(),
        () => connection.fail(),
      )
      .finally(() => this.connections.delete(connection));
    return connection.stream;
  }

  private async carry({ host: address, port }: Endpoint, connection: Connection): Promise<void> {
    const host = this.standIns.hostAt(address);
    if (host === undefined)
      this.refuse(`The page does not know ${address}. Have the guest look its name up again.`);
    await this.userHasAnswered(connection.signal);
    connection.signal.throwIfAborted();
    if (this.permission !== "allowed") {
      this.refuse(`The guest was kept from reaching ${host}:${port}, since it has not been allowed online.`);
    }
    await this.carrier.prepare(host, port);
    connection.accept();
    await this.carrier.carry(host, port, connection);
  }

  /** A guest that is quicker than the user waits, as for a slow server. */
  private async userHasAnswered(signal: AbortSignal): Promise<void> {
    signal.addEventListener("abort", () => this.answered.announce());
    while (this.permission === "unasked" && !signal.aborted) await this.answered.next();
  }

  private refuse(message: string): never {
    this.explain(message);
    throw new Error(message);
  }
}
