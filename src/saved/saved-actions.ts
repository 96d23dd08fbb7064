import type { ExportFormat } from "../../worker/block/export.ts";
import type { MachineRecord } from "../../worker/browser/storage/record.ts";
import { variableImageOf } from "../../worker/config/vm-config.ts";
import type { NamedBytes } from "../../worker/firmware/description.ts";
import type { FlashChange } from "../../worker/firmware/variables/change.ts";
import { saveFile } from "../components/save-file.ts";
import type { Dialogue } from "../dialogue/dialogue.ts";
import { planOf } from "../launch/launch.ts";
import { roleOf } from "../launch/roles.ts";
import { forgetConsent } from "../network/consent.ts";
import { partsOf, unusedName } from "./records.ts";
import type { SavedMachines } from "./saved-machines.ts";

const EXTENSIONS: Record<ExportFormat, string> = { raw: "img", qcow2: "qcow2" };
const WRITTEN_ROLES = ["disk", "sata-disk", "fat-disk", "firmware", "firmware-variables"];

/** The keys of the images that the guest can write, its variable store among them. */
export function disksOf({ config, parts }: MachineRecord): string[] {
  return parts.map((part) => part.key).filter((key) => WRITTEN_ROLES.includes(roleOf(config, key)));
}

export interface SavedVariables {
  readonly image: NamedBytes;
  change(change: FlashChange): Promise<void>;
}

/** What can be done to a saved machine from the list. A failure becomes a message. */
export class SavedActions {
  constructor(
    private readonly saved: SavedMachines,
    private readonly dialogue: Dialogue,
    private readonly id: string,
    private readonly name: string,
  ) {}

  rename(name: string): void {
    this.change(() => this.saved.call((library) => library.update(this.id, { name })));
  }

  duplicate(): void {
    const name = unusedName(this.saved, this.name);
    this.change(() =>
      this.saved.run(`Duplicating ${this.name}`, (library, onProgress) =>
        library.duplicate(this.id, name, onProgress),
      ),
    );
  }

  remove(): void {
    this.change(async () => {
      await this.saved.call((library) => library.remove(this.id, this.name));
      forgetConsent(this.id);
    });
  }

  downloadDisk(key: string, format: ExportFormat): void {
    const { saved, id: savedId, name: title } = this;
    this.change(async () => {
      const record = await saved.call((library) => library.read(savedId));
      const parts = await partsOf(saved, this.dialogue, title, record.parts, []);
      const plan = planOf({ title, config: record.config, parts, savedId });
      const image = await saved.run(`Writing out ${key}`, (library, onProgress) =>
        library.exportDisk(plan, key, format, onProgress),
      );
      saveFile(`${key.replace(/\.\w+$/, "")}.${EXTENSIONS[format]}`, image);
    });
  }

  /** Needs none of the machine's disks, so the user is not asked for them. */
  async openVariables(): Promise<SavedVariables> {
    const { saved, id: savedId, name: title } = this;
    await saved.retirement;
    const { config, parts: all } = await saved.call((library) => library.read(savedId));
    const needed = all.filter(
      ({ key, place }) =>
        key === variableImageOf(config)?.file || (roleOf(config, key) === "spare" && place.type === "pool"),
    );
    const plan = planOf({
      title,
      config,
      parts: await partsOf(saved, this.dialogue, title, needed, []),
      savedId,
    });
    return {
      image: await saved.call((library) => library.readVariables(plan)),
      change: (change) => saved.change(() => saved.call((library) => library.changeVariables(plan, change))),
    };
  }

  private change(work: () => Promise<void>): void {
    this.dialogue.dismiss();
    this.dialogue.attempt(this.saved.retirement.then(() => this.saved.change(work)));
  }
}
