import type { Clock } from "../bus/clock.ts";
import type { NetworkConfig } from "../config/network.ts";
import type { Folder } from "../files/folder.ts";
import { Cable } from "./cable.ts";
import type { Outside } from "./outside.ts";

export interface NetworkServices {
  readonly clock: Clock;
  readonly outside: Outside;
  /** What TFTP serves. */
  readonly folder?: Folder;
  /** Gives the host's event loop a turn soon. */
  readonly hurry: () => void;
}

export class UserNetwork {
  readonly cable: Cable;

  constructor(
    readonly config: NetworkConfig,
    services: NetworkServices,
  ) {
    this.cable = new Cable(services.clock, { receive: () => {}, resume: () => {} });
  }

  async listen(): Promise<void> {}

  reset(): void {
    this.cable.clear();
  }

  close(): void {
    this.reset();
  }
}
