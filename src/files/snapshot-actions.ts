import type { SavedSnapshot } from "../../worker/browser/storage/record.ts";
import type { AppController } from "../app-controller.ts";
import type { Vm } from "../client/vm.ts";
import { saveFile } from "../components/save-file.ts";
import { Cancelled } from "../dialogue/dialogue.ts";
import type { Launch } from "../launch/launch.ts";
import { addSnapshot, readSavedSnapshot, SNAPSHOT_EXTENSION } from "../launch/snapshots.ts";

/** What can be done with the snapshots of the machine on show. A failure becomes a message. */
export class SnapshotActions {
  constructor(
    private readonly controller: AppController,
    private readonly vm: Vm,
    private readonly launch: Launch,
  ) {}

  /** A snapshot of this moment, which is not stored. */
  take(): Promise<File> {
    return this.controller.dialogue.show({ title: "Taking a snapshot" }, async (onProgress) => {
      const blob = await this.vm.saveSnapshot(onProgress);
      if (!blob) throw new Cancelled();
      return new File([blob], this.launch.title + SNAPSHOT_EXTENSION);
    });
  }

  save(): void {
    const { controller, launch } = this;
    controller.dialogue.attempt(
      this.take().then(async (file) => {
        if (launch.savedId) await addSnapshot(controller.saved, launch.savedId, file);
        else controller.open(controller.launcher.keep(launch, file));
      }),
    );
  }

  downloadNew(): void {
    this.saveWhenRead(this.take());
  }

  download(snapshot: SavedSnapshot): void {
    this.saveWhenRead(readSavedSnapshot(this.controller.saved, this.launch.title, snapshot));
  }

  restore(snapshot: SavedSnapshot): void {
    this.controller.open(this.controller.launcher.restore(this.launch, snapshot));
  }

  remove(snapshot: SavedSnapshot): void {
    const { saved, dialogue } = this.controller;
    dialogue.attempt(
      saved.change(() => saved.call((library) => library.removeSnapshot(this.launch.savedId!, snapshot))),
    );
  }

  private saveWhenRead(reading: Promise<File>): void {
    this.controller.dialogue.attempt(reading.then((file) => saveFile(file.name, file)));
  }
}
