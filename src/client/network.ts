import type { NetworkReport } from "../../worker/browser/protocol.ts";
import { Store } from "./signal.ts";
import type { WorkerLink } from "./worker-link.ts";

const SILENT: NetworkReport = {
  framesSent: 0,
  bytesSent: 0,
  framesReceived: 0,
  bytesReceived: 0,
  framesDropped: 0,
  rate: 0,
  connections: 0,
  problems: [],
};

/** A machine's networks, for the page's own views. This may change with any release. */
export class VmNetwork {
  readonly report = new Store(SILENT);
  /** `undefined` until the user has answered. */
  readonly isAllowed = new Store<boolean | undefined>(undefined);

  constructor(private readonly link: WorkerLink) {}

  /** Lets the guest out by the route that the user has agreed to, or without one keeps it in. */
  answer(agreed: string | undefined): Promise<void> {
    this.isAllowed.set(agreed !== undefined);
    return this.link.call((runner) => runner.answerForNetwork(agreed));
  }

  capture(): Promise<Blob | undefined> {
    return this.link.call((runner) => runner.networkCapture());
  }
}
