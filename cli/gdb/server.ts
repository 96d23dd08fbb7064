import type { Channel } from "../../worker/config/qemu/channels.ts";
import { Link } from "../channels/link.ts";
import { openChannel, type Quit } from "../channels/open.ts";
import { openSocket } from "../channels/socket.ts";
import type { MonitorTarget } from "../monitor/interpreter.ts";
import { Connection } from "./connection.ts";

/** Where GDB connects, for `-gdb` and the monitor's `gdbserver`. */
export class GdbServer {
  target!: MonitorTarget;
  private link = new Link();
  private listening = new AbortController();

  constructor(private readonly quit: Quit) {}

  /** Takes the place of the channel before, if there was one. */
  async open(channel: Channel): Promise<void> {
    this.listening.abort();
    this.listening = new AbortController();
    this.link = this.createLink();
    if (channel.type === "socket") await openSocket(channel, this.link, this.listening.signal);
    else await openChannel(channel, this.link, "lines", this.quit);
  }

  drained(): Promise<void> {
    return this.link.drained();
  }

  private createLink(): Link {
    const link = new Link();
    const kill = (): void => this.quit("terminated by GDB");
    let connection: Connection | undefined;
    link.receiver = {
      connected: () => (connection = new Connection(this.target, (text) => link.print(text), kill)),
      receive: async (bytes) => connection?.receive(bytes),
      disconnected: () => connection?.close(),
    };
    return link;
  }
}
