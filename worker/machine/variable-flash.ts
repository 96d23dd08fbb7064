import { UserError } from "../bus/user-error.ts";
import type { Flash } from "../devices/flash/flash.ts";
import type { NamedBytes } from "../firmware/description.ts";
import { type FlashChange, NO_FLASH, patchFor } from "../firmware/variables/change.ts";
import { faultInStore } from "../firmware/variables/store.ts";

/** The chip that holds the UEFI variables, as a flash programmer reaches it: whatever the guest has locked. */
export class VariableFlash {
  constructor(
    private readonly findChip: () => Flash | undefined,
    private readonly isOff: () => boolean,
  ) {}

  read(): NamedBytes {
    const { name, bytes } = this.chip.image;
    return { name, bytes };
  }

  /** Worth a warning and no more, since a developer may want to see what firmware makes of a damaged store. */
  findFault(): string | undefined {
    const chip = this.findChip();
    return chip && faultInStore(chip.image);
  }

  /** Resolves once the change is in the machine's file or overlay. */
  async change(change: FlashChange): Promise<void> {
    // Running firmware keeps its own copy of the store, and would write over the change.
    if (!this.isOff()) throw new UserError("Variables can be changed only while the machine is off.");
    const { offset, bytes } = patchFor(this.chip.image, change);
    this.chip.overwrite(offset, bytes);
    await this.chip.flush();
  }

  private get chip(): Flash {
    const chip = this.findChip();
    if (!chip) throw new UserError(NO_FLASH);
    return chip;
  }
}
