import type { AppController } from "../app-controller.ts";
import type { Vm } from "../client/vm.ts";
import { type Part, unusedKey } from "../launch/launch.ts";

interface Request {
  readonly device: number;
  /** Without one, the drive is left empty. */
  readonly file?: File;
  readonly force?: boolean;
}

/** Changes a disc while the machine runs. The old one stays among its files, unused. */
export async function changeDisc(controller: AppController, vm: Vm, request: Request): Promise<void> {
  const { saved, dialogue, view } = controller;
  const { device, file, force } = request;
  dialogue.dismiss();
  // This refuses what is of no use, such as a web page, with the old disc still in place.
  if (file) await saved.examine(file);
  if (view.value.type !== "machine" || view.value.vm !== vm) return;
  const { launch } = view.value;
  const disc: Part | undefined = file && {
    key: unusedKey(file.name, launch.parts),
    description: launch.config.devices[device].type === "floppy" ? "Floppy image" : "CD image",
    source: { type: "local", file },
  };
  const result = await vm.changeDisc({ device, disc: disc && file && { name: disc.key, file }, force });
  if (result === "locked") {
    dialogue.tell("The guest has locked the drive, and has been asked to let go of the disc.", {
      label: "Force it",
      run: () => dialogue.attempt(changeDisc(controller, vm, { ...request, force: true })),
    });
  } else if (result) {
    await controller.amend(vm, {
      ...launch,
      config: result,
      parts: disc ? [disc, ...launch.parts] : launch.parts,
    });
  }
}
