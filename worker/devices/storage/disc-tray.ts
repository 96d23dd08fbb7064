import type { Disk } from "../../block/disk.ts";
import { Device, declareState, flag } from "../../bus/device.ts";
import { UserError } from "../../bus/user-error.ts";

export interface TrayStatus {
  readonly open: boolean;
  readonly locked: boolean;
}

/** The user's side of a CD-ROM or floppy drive. */
export interface RemovableMedium {
  readonly status: TrayStatus;
  replace(disc: Disk | undefined, force: boolean): void;
}

const STATE = declareState("disc-tray", 1, {
  open: flag(),
  locked: flag(),
  /** The next command is to fail, so that the guest learns of the new disc. */
  attention: flag(),
  /** Events that the guest has yet to poll for. */
  newMedia: flag(),
  mediaRemoval: flag(),
  ejectRequest: flag(),
});

/** The part of a CD-ROM drive that both the guest and the user can move. */
export class DiscTray extends Device<typeof STATE> implements RemovableMedium {
  constructor(private disc: Disk | undefined) {
    super(STATE);
  }

  get status(): TrayStatus {
    const { open, locked } = this.state;
    return { open, locked };
  }

  /** The disc, if the drive can read it. */
  get loaded(): Disk | undefined {
    return this.state.open ? undefined : this.disc;
  }

  open(): void {
    if (this.loaded) Object.assign(this.state, { mediaRemoval: true, newMedia: false, attention: false });
    this.state.open = true;
  }

  close(): void {
    if (this.state.open && this.disc) Object.assign(this.state, { newMedia: true, attention: true });
    this.state.open = false;
  }

  /** The user takes the disc out, and puts in another or leaves the tray open. */
  replace(disc: Disk | undefined, force: boolean): void {
    if (this.state.locked && !this.state.open) {
      if (!force) {
        this.state.ejectRequest = true;
        throw new UserError(
          "the guest has locked the CD-ROM drive, and has been asked to open it: try again",
        );
      }
      this.state.locked = false;
    }
    this.open();
    this.disc = disc;
    if (disc) this.close();
  }
}
