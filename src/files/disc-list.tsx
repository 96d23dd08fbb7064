import type { ReactNode } from "react";
import { Button } from "react-aria-components";
import type { Vm } from "../client/vm.ts";
import { chooseFiles } from "../components/choose-files.ts";
import { useObservable } from "../components/use-observable.ts";
import { useController } from "../controller-context.ts";
import type { Launch } from "../launch/launch.ts";
import { changeDisc } from "./change-disc.ts";

export function DiscList({ vm, launch }: { vm: Vm; launch: Launch }): ReactNode {
  const controller = useController();
  const { status } = useObservable(vm.state);
  const isDisabled = status === "starting" || status === "failed";
  const drives = launch.config.devices.flatMap((drive, device) =>
    drive.type === "cdrom" ? [{ device, disc: drive.image?.file }] : [],
  );
  const load = (device: number, file?: File): void =>
    controller.dialogue.attempt(changeDisc(controller, vm, { device, file }));
  if (drives.length === 0) {
    return null;
  }
  return (
    <section>
      <h2>CD-ROM</h2>
      <ul className="rows" aria-label="CD-ROM drives">
        {drives.map(({ device, disc }) => (
          <li key={device}>
            <strong>{disc ?? "No disc"}</strong>
            <Button
              className="button"
              isDisabled={isDisabled}
              onPress={() => chooseFiles(([file]) => file && load(device, file))}
            >
              {disc ? "Change" : "Insert"}
            </Button>
            <Button className="button" isDisabled={isDisabled || !disc} onPress={() => load(device)}>
              Eject
            </Button>
          </li>
        ))}
      </ul>
    </section>
  );
}
