import { KIB } from "../../worker/bus/layout.ts";
import type { QtestOptions } from "../../worker/config/qemu/channels.ts";
import { LineSplitter } from "../channels/line-splitter.ts";
import { Link, type Receiver } from "../channels/link.ts";
import { openChannel, type Quit } from "../channels/open.ts";
import { LARGEST_TRANSFER, type QtestTarget, runQtestCommand } from "./commands.ts";

/** The largest `write`, at two digits a byte. */
const LONGEST_LINE = 2 * LARGEST_TRANSFER + KIB;

const seconds = (milliseconds: number): string => (milliseconds / 1000).toFixed(6);

/** qtest on one channel: a command a line, a reply to each, and a log of both in QEMU's format. */
export class QtestServer implements Receiver {
  private readonly link = new Link();
  private readonly log = new Link();
  readonly links = [this.link, this.log];
  private lines = new LineSplitter(LONGEST_LINE);
  private openedAt = 0;
  private target!: Promise<QtestTarget | undefined>;

  /** Commands wait for `target`, and are dropped if there turns out to be none. */
  async open({ channel, log }: QtestOptions, target: QtestServer["target"], quit: Quit): Promise<void> {
    this.target = target;
    this.link.receiver = this;
    if (log) await openChannel(log, this.log, "none", quit);
    else this.log.connect(process.stderr);
    await openChannel(channel, this.link, "lines", quit);
  }

  connected(): void {
    this.lines = new LineSplitter(LONGEST_LINE);
    this.openedAt = performance.now();
    this.log.print(`[I ${seconds(Date.now())}] OPENED\n`);
  }

  async receive(bytes: Uint8Array): Promise<void> {
    const lines = this.lines.split(bytes);
    const target = await this.target;
    if (!target) return;
    for (const line of lines) {
      if (line === undefined) {
        this.reply("FAIL the line is too long");
      } else if (line.trim() !== "") {
        this.record("R", line);
        this.reply(runQtestCommand(target, line));
      }
    }
  }

  private reply(text: string): void {
    this.record("S", text);
    this.link.print(`${text}\n`);
  }

  private record(direction: "R" | "S", text: string): void {
    this.log.print(`[${direction} +${seconds(performance.now() - this.openedAt)}] ${text}\n`);
  }
}
