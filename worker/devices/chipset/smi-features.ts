import { Device, declareState, flag } from "../../bus/device.ts";
import type { FwCfg } from "../fw-cfg.ts";

const FEATURES_SIZE = 8;
/** The only one on offer. QEMU's others concern CPUs that come and go. */
const BROADCAST = 1n;

const STATE = declareState("smi-features", 1, { agreed: flag(), broadcast: flag() });

/**
 * The fw_cfg files through which firmware agrees with QEMU's ICH9 on how SMIs are raised. It writes the
 * features that it wants, and selecting `features-ok` then makes them final, if all of them are on offer.
 */
export class SmiFeatures extends Device<typeof STATE> {
  private readonly requested = new BigUint64Array(1);
  private readonly answer = new Uint8Array(1);

  constructor(fwCfg: FwCfg) {
    super(STATE);
    const asBytes = (features: BigUint64Array): Uint8Array =>
      new Uint8Array(features.buffer, 0, FEATURES_SIZE);
    fwCfg.addFile("etc/smi/supported-features", { data: asBytes(BigUint64Array.of(BROADCAST)) });
    fwCfg.addFile("etc/smi/requested-features", { data: asBytes(this.requested), onWrite: () => {} });
    fwCfg.addFile("etc/smi/features-ok", { data: this.answer, onSelect: () => this.negotiate() });
  }

  /** Whether an SMI goes to every CPU, and not just to the one that asked for it. */
  get broadcast(): boolean {
    return this.state.broadcast;
  }

  override reset(): void {
    super.reset();
    this.restored();
  }

  override restored(): void {
    this.answer[0] = Number(this.state.agreed);
  }

  private negotiate(): void {
    const [requested] = this.requested;
    if (this.state.agreed || requested & ~BROADCAST) return;
    this.state.agreed = true;
    this.state.broadcast = requested === BROADCAST;
    this.answer[0] = 1;
  }
}
