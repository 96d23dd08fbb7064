import type { ReactNode } from "react";
import { Button } from "react-aria-components";
import type { Vm } from "../client/vm.ts";
import { chooseFiles } from "../components/choose-files.ts";
import { useStatus } from "../components/use-status.ts";
import { useController } from "../controller-context.ts";
import type { Launch } from "../launch/launch.ts";
import { changeDisc } from "./change-disc.ts";

const KINDS = {
  cdrom: { title: "CD-ROM", empty: "No disc" },
  floppy: { title: "Floppy", empty: "No disk" },
} as const;

interface Props {
  readonly vm: Vm;
  readonly launch: Launch;
}

export function DiscList(props: Props): ReactNode {
  return (
    <>
      <Drives {...props} type="cdrom" />
      <Drives {...props} type="floppy" />
    </>
  );
}

function Drives({ vm, launch, type }: Props & { readonly type: keyof typeof KINDS }): ReactNode {
  const { title, empty } = KINDS[type];
  const controller = useController();
  const status = useStatus(vm);
  const isDisabled = status === "starting" || status === "failed";
  const drives = launch.config.devices.flatMap((drive, device) =>
    drive.type === type ? [{ device, disc: drive.image?.file }] : [],
  );
  const load = (device: number, file?: File): void =>
    controller.dialogue.attempt(changeDisc(controller, vm, { device, file }));
  if (drives.length === 0) {
    return null;
  }
  return (
    <section>
      <h2>{title}</h2>
      <ul className="rows" aria-label={`${title} drives`}>
        {drives.map(({ device, disc }) => (
          <li key={device}>
            <strong>{disc ?? empty}</strong>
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
