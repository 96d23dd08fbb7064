import { allFinished } from "../block/mutex.ts";
import { MILLISECOND } from "../bus/clock.ts";
import { UserError } from "../bus/user-error.ts";
import type { VmConfig } from "../config/vm-config.ts";
import type { FrameTap, NetworkLink, NetworkTraffic } from "../net/link.ts";
import type { CaptureFile } from "../net/outside.ts";
import { pcapHeader, pcapRecord } from "../net/pcap.ts";
import type { ServedFolder } from "../net/served-folder.ts";
import { UserNetwork } from "../net/user-network.ts";
import type { MachineEvent } from "./events.ts";
import type { MachineHost } from "./host.ts";
import type { RunLoop } from "./run-loop.ts";
import { openServedFolder } from "./served-files.ts";

/** A machine's networks, and what they hold of its host. None of it is in a snapshot. */
export class Networks {
  private readonly networks = new Map<string, UserNetwork>();
  private readonly plugged = new Set<string>();
  private readonly held: (ServedFolder | CaptureFile)[] = [];

  constructor(private readonly subscribe: (listener: (event: MachineEvent) => void) => void) {}

  get all(): UserNetwork[] {
    return [...this.networks.values()];
  }

  /** Of all networks together. */
  get traffic(): NetworkTraffic {
    const sum = (counter: keyof NetworkTraffic): number =>
      this.all.reduce((total, { cable }) => total + cable.traffic[counter], 0);
    return {
      framesSent: sum("framesSent"),
      bytesSent: sum("bytesSent"),
      framesReceived: sum("framesReceived"),
      bytesReceived: sum("bytesReceived"),
      framesDropped: sum("framesDropped"),
    };
  }

  /** Shows `tap` the frames of all networks. Returns a function that ends this. */
  tap(tap: FrameTap): () => void {
    for (const { cable } of this.networks.values()) cable.taps.add(tap);
    return () => {
      for (const { cable } of this.networks.values()) cable.taps.delete(tap);
    };
  }

  async open({ networks = [] }: VmConfig, host: MachineHost, loop: RunLoop): Promise<void> {
    for (const config of networks) {
      const folder = await openServedFolder(config, host);
      if (folder) this.held.push(folder);
      const network = new UserNetwork(config, {
        clock: loop.clock,
        outside: host.outside ?? {},
        folder,
        hurry: () => loop.hurry(),
      });
      this.networks.set(config.id, network);
      await network.listen();
      await this.startCapture(network, host, loop);
    }
    this.subscribe(({ type }) => {
      if (type !== "reset" && type !== "shutdown") return;
      for (const network of this.networks.values()) network.reset();
    });
  }

  plug(id: string): NetworkLink {
    const network = this.networks.get(id);
    if (!network) throw new UserError(`a card is plugged into '${id}', but no network has that id`);
    if (this.plugged.has(id)) throw new UserError(`the network '${id}' has two cards, and takes only one`);
    this.plugged.add(id);
    return network.cable;
  }

  async close(): Promise<void> {
    for (const network of this.networks.values()) network.close();
    await allFinished(this.held.splice(0).map((held) => held.close()));
  }

  private async startCapture(
    { config, cable }: UserNetwork,
    host: MachineHost,
    { clock }: RunLoop,
  ): Promise<void> {
    if (!config.capture || !host.createCapture) return;
    const { length } = config.capture;
    const file = await host.createCapture(config.capture.file);
    this.held.push(file);
    file.write(pcapHeader(length));
    const epoch = host.wallTime() - clock.now() / MILLISECOND;
    cable.taps.add((frame) => file.write(pcapRecord(frame, epoch + clock.now() / MILLISECOND, length)));
  }
}
