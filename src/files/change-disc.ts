import { Mutex } from "../../worker/block/mutex.ts";
import type { LocalSource } from "../../worker/browser/protocol.ts";
import type { AppController } from "../app-controller.ts";
import type { Vm } from "../client/vm.ts";
import { type Launch, nameOf, type Part, unusedKey } from "../launch/launch.ts";
import { roleOf } from "../launch/roles.ts";

/** Each change starts from the launch that the one before has left. */
const changes = new Mutex();

interface Request {
  readonly device: number;
  /** Without one, the drive is left empty. */
  readonly file?: File;
  readonly force?: boolean;
}

/** A floppy that the machine has had before keeps its key, under which the guest's writes are saved. */
function partFor(
  source: LocalSource,
  { parts, config }: Launch,
  device: number,
): Part & { source: LocalSource } {
  const key = unusedKey(source.file.name, parts);
  if (config.devices[device].type !== "floppy") return { key, description: "CD image", source };
  const known = parts.find(
    (part) =>
      roleOf(config, part.key) === "spare" &&
      part.source.type === "local" &&
      part.source.identity?.digest === source.identity?.digest &&
      nameOf(part) === source.file.name,
  );
  return { key: known?.key ?? key, description: "Floppy image", source };
}

async function change(controller: AppController, vm: Vm, request: Request): Promise<void> {
  const { saved, dialogue, view } = controller;
  const { device, file, force } = request;
  dialogue.dismiss();
  // This refuses what is of no use, such as a web page, with the old disc still in place.
  if (file) await saved.examine(file);
  const source = file && (await saved.sourceOf(file));
  if (view.value.type !== "machine" || view.value.vm !== vm) return;
  const { launch } = view.value;
  const disc = source && partFor(source, launch, device);
  const result = await vm.changeDisc({
    device,
    disc: disc && { name: disc.key, source: disc.source },
    force,
  });
  if (result === "locked") {
    dialogue.tell("The guest has locked the drive, and has been asked to let go of the disc.", {
      label: "Force it",
      run: () => dialogue.attempt(changeDisc(controller, vm, { ...request, force: true })),
    });
  } else if (result) {
    await controller.amend(vm, {
      ...launch,
      config: result,
      parts: disc ? [disc, ...launch.parts.filter(({ key }) => key !== disc.key)] : launch.parts,
    });
  }
}

/** Changes a disc while the machine runs. The old one stays among its files, unused. */
export function changeDisc(controller: AppController, vm: Vm, request: Request): Promise<void> {
  return changes.run(() => change(controller, vm, request));
}
