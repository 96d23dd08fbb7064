import type { ReactNode } from "react";
import { UserError } from "../../worker/bus/user-error.ts";
import { type DeviceConfig, isDrive, type VmConfig } from "../../worker/config/vm-config.ts";
import { obstacleTo } from "../../worker/firmware/descriptor-search.ts";
import { MenuField } from "../components/fields.tsx";
import type { Catalogue } from "../launch/catalogue.ts";
import type { Launch } from "../launch/launch.ts";
import { BOARD_NAMES, type BoardType, onBoard } from "./board.ts";
import { unlessBlank } from "./flags.ts";
import { describes } from "./site-firmware.ts";
import type { Editor } from "./use-draft.ts";

const DISPLAY_NAMES: Record<VmConfig["display"], string> = {
  std: "Standard VGA",
  cirrus: "Cirrus 5446",
  vmware: "VMware SVGA II",
  qxl: "QXL",
  "bochs-display": "bochs-display",
  ramfb: "ramfb",
  none: "None",
};

const FLOPPY_COUNTS: Record<string, string> = { 0: "None", 1: "One", 2: "Two" };

const AS_LISTED = "";
const BOOT_ORDERS = [AS_LISTED, "acd", "adc", "cad", "cda", "dac", "dca"];
const BOOT_LETTERS: Record<string, string> = { a: "Floppy", c: "Disk", d: "CD", n: "Network" };

function withBoard(draft: Launch, type: BoardType, { firmware = [] }: Catalogue): Launch {
  const config = onBoard(draft.config, type);
  const descriptor = firmware.find((candidate) => describes(candidate, config.firmware));
  if (descriptor && obstacleTo(descriptor, config)) {
    throw new UserError(`${descriptor.description} does not run on ${type}. Choose other firmware first.`);
  }
  return { ...draft, config };
}

export function BoardField({ editor }: { editor: Editor }): ReactNode {
  const choose = (type: BoardType): void =>
    void editor.edit((draft) => withBoard(draft, type, editor.tools.catalogue));
  return (
    <MenuField label="Board" names={BOARD_NAMES} value={editor.draft.config.board.type} onChange={choose} />
  );
}

export function DisplayField({ editor }: { editor: Editor }): ReactNode {
  const choose = (display: VmConfig["display"]): void =>
    editor.configure({
      display,
      displayAddress: undefined,
      displayRom: undefined,
      videoMemoryMiB: undefined,
    });
  return (
    <MenuField
      label="Display adapter"
      names={DISPLAY_NAMES}
      value={editor.draft.config.display}
      onChange={choose}
    />
  );
}

/** Drives are added empty, and the empty ones are the first to go. */
export function FloppyField({ editor }: { editor: Editor }): ReactNode {
  const { firmware, devices } = editor.draft.config;
  const drives = devices.filter((device) => device.type === "floppy");
  if (firmware.type !== "rom" && drives.length === 0) return null;
  const choose = (text: string): void => {
    const count = Number(text);
    const loadedFirst = drives.toSorted((first, second) => Number(!first.image) - Number(!second.image));
    const removed = new Set<DeviceConfig>(loadedFirst.slice(count));
    const added = Array.from({ length: count - drives.length }, (): DeviceConfig => ({ type: "floppy" }));
    editor.configure({ devices: [...devices.filter((device) => !removed.has(device)), ...added] });
  };
  return (
    <MenuField label="Floppy drives" names={FLOPPY_COUNTS} value={String(drives.length)} onChange={choose} />
  );
}

function nameOfOrder(order: string): string {
  return (
    order
      .split("")
      .map((letter) => BOOT_LETTERS[letter])
      .join(", ") || "As the disks are listed"
  );
}

/** Boot indices overrule the order, so choosing one does away with them. */
export function BootOrderField({ editor }: { editor: Editor }): ReactNode {
  const { firmware, boot, devices } = editor.draft.config;
  if (firmware.type !== "rom") return null;
  const value = boot?.order ?? AS_LISTED;
  const names = Object.fromEntries([...BOOT_ORDERS, value].map((order) => [order, nameOfOrder(order)]));
  const choose = (order: string): void =>
    editor.configure({
      boot: unlessBlank({ ...boot, order: order || undefined }),
      devices: devices.map((device, index) =>
        isDrive(device) ? { ...device, bootIndex: order === AS_LISTED ? index + 1 : undefined } : device,
      ),
    });
  return <MenuField label="BIOS boot order" names={names} value={value} onChange={choose} />;
}
