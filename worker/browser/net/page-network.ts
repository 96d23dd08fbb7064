import { FETCH_ROUTE, routeOf } from "../../config/relay.ts";
import type { VmConfig } from "../../config/vm-config.ts";
import type { Networks } from "../../machine/networks.ts";
import type { NetworkReport, RunnerEvent } from "../protocol.ts";
import { FetchCarrier } from "./fetch/fetch-carrier.ts";
import { PageOutside } from "./page-outside.ts";
import { RecentFrames } from "./recent-frames.ts";
import { RelayCarrier } from "./wisp/relay-carrier.ts";
import { openSocket } from "./wisp/socket.ts";

const REPORT_MILLISECONDS = 500;
const MOST_PROBLEMS = 8;
/** A guest that keeps trying must not keep a warning over its screen. */
const QUIET_MILLISECONDS = 30_000;

/** A machine's networks as the page has them: the way out, the capture and the reports. */
export class PageNetwork {
  /** Absent if the machine has no network, or only restricted ones. */
  readonly outside: PageOutside | undefined;
  readonly frames = new RecentFrames();
  /** When each was last shown as a warning, the latest last. */
  private readonly problems = new Map<string, number>();
  private lastReport = "";

  constructor(
    private readonly config: VmConfig,
    private readonly emit: (event: RunnerEvent) => void,
  ) {
    const route = routeOf(config);
    if (route === undefined) return;
    const explain = (message: string): void => this.explain(message);
    const carrier =
      route === FETCH_ROUTE
        ? new FetchCarrier(globalThis.location?.protocol === "https:", explain)
        : new RelayCarrier(route, openSocket, explain);
    this.outside = new PageOutside(route, carrier, explain);
  }

  /** The worker's end is the watch's. */
  watch(networks: Networks): void {
    if (!this.config.networks?.length) return;
    networks.tap((frame) => this.frames.add(frame, performance.timeOrigin + performance.now()));
    let previous = { bytes: 0, time: performance.now() };
    setInterval(() => {
      const { bytesSent, bytesReceived } = networks.traffic;
      const current = { bytes: bytesSent + bytesReceived, time: performance.now() };
      this.report(networks, (1000 * (current.bytes - previous.bytes)) / (current.time - previous.time));
      previous = current;
    }, REPORT_MILLISECONDS);
  }

  private report({ traffic }: Networks, rate: number): void {
    const report: NetworkReport = {
      ...traffic,
      rate,
      connections: this.outside?.connectionCount ?? 0,
      problems: [...this.problems.keys()].toReversed(),
    };
    const text = JSON.stringify(report);
    if (text !== this.lastReport) this.emit({ type: "network", report });
    this.lastReport = text;
  }

  private explain(message: string): void {
    const now = performance.now();
    if (now - (this.problems.get(message) ?? -Infinity) < QUIET_MILLISECONDS) return;
    this.problems.delete(message);
    this.problems.set(message, now);
    if (this.problems.size > MOST_PROBLEMS) this.problems.delete(this.problems.keys().next().value!);
    this.emit({ type: "warning", message });
  }
}
