import type { Channel } from "../../worker/config/qemu/channels.ts";
import { Link } from "../channels/link.ts";
import { openChannel, type Quit } from "../channels/open.ts";
import { HumanMonitor } from "./human-monitor.ts";
import { Interpreter, type MonitorTarget } from "./interpreter.ts";

/** All the human monitors of a run: those with a channel of their own, and the one behind Ctrl-A c. */
export class HumanMonitors {
  readonly links: Link[];
  target!: MonitorTarget;
  private readonly monitors: HumanMonitor[] = [];

  constructor(private readonly channels: readonly Channel[]) {
    this.links = channels.map(() => new Link());
  }

  /** One that prints to `link`, which is connected to `channel`. */
  create(channel: Channel, link: Link): HumanMonitor {
    const terminal = channel.type === "stdio" && process.stdin.isTTY;
    const monitor = new HumanMonitor(new Interpreter(this.target), (text) => link.print(text), terminal);
    this.monitors.push(monitor);
    return monitor;
  }

  async open(quit: Quit): Promise<void> {
    for (const [index, link] of this.links.entries()) {
      link.receiver = this.create(this.channels[index], link);
      await openChannel(this.channels[index], link, "typed", quit);
    }
  }

  async idle(): Promise<void> {
    await Promise.all(this.monitors.map((monitor) => monitor.idle()));
  }
}
