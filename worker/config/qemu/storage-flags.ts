/** Firmware, kernels and drives. */

import { IMAGE_FORMATS } from "../../block/formats.ts";
import { UserError } from "../../bus/user-error.ts";
import type { ImageConfig } from "../vm-config.ts";
import type { Draft } from "./draft.ts";
import type { Flag } from "./flag.ts";
import { type OptionList, readOptions } from "./option-list.ts";

const MAXIMUM_UNIT = 255;

/** Puts an image in a flash chip: the first empty one unless `unit` is given. */
export function setFlash(draft: Draft, image: ImageConfig, unit = draft.flash.indexOf(undefined)): void {
  if (unit < 0 || unit >= draft.flash.length) {
    throw new UserError("the board has two flash chips, units 0 and 1");
  }
  if (draft.flash[unit]) {
    throw new UserError(`flash unit ${unit} is given twice`);
  }
  draft.flash[unit] = image;
}

/** Takes a drive with `if=none` for a device. */
export function claimDrive(draft: Draft, id: string): ImageConfig {
  const image = draft.unclaimedDrives.get(id);
  if (!image) {
    throw new UserError(`no unused -drive has if=none,id=${id}`);
  }
  draft.unclaimedDrives.delete(id);
  return image;
}

function readImage(draft: Draft, options: OptionList): ImageConfig {
  options.choice("media", ["disk"]);
  // These tune QEMU's use of the host and do not change what a guest sees.
  options.choice("cache", ["writeback", "none", "unsafe"]);
  options.choice("aio", ["threads", "native", "io_uring"]);
  options.choice("discard", ["ignore", "off", "unmap", "on"]);
  return {
    file: options.required("file"),
    format: options.choice("format", IMAGE_FORMATS),
    readOnly: options.boolean("readonly") ?? options.boolean("read-only") ?? false,
    snapshot: options.boolean("snapshot") ?? draft.snapshotByDefault,
  };
}

function readDrive(draft: Draft, options: OptionList): void {
  const image = readImage(draft, options);
  const unit = options.integer("unit", 0, MAXIMUM_UNIT) ?? options.integer("index", 0, MAXIMUM_UNIT);
  const kind = options.choice("if", ["virtio", "pflash", "none"]);
  const id = kind === "none" ? options.required("id") : (options.string("id") ?? "");
  switch (kind) {
    case "pflash":
      return setFlash(draft, image, unit);
    case "virtio":
      draft.implicitDevices.push({ type: "virtio-blk", image });
      return;
    case "none":
      if (draft.unclaimedDrives.has(id)) {
        throw new UserError(`id '${id}' is given twice`);
      }
      draft.unclaimedDrives.set(id, image);
      return;
    case undefined:
      options.finish();
      throw new UserError("a drive without if= is an IDE disk, which is not supported: add if=virtio");
  }
}

function fileName(text: string): string {
  if (text === "") {
    throw new UserError("the file name is empty");
  }
  return text;
}

export const STORAGE_FLAGS: Flag[] = [
  {
    names: ["drive"],
    argument: "if=virtio|pflash|none,file=FILE[,format=FORMAT][,readonly=on][,snapshot=on][,unit=N][,id=ID]",
    help: "a disk, a flash chip, or an image for a -device",
    stage: "backends",
    apply: (draft, text) => readOptions(text, undefined, (options) => readDrive(draft, options)),
  },
  {
    names: ["pflash"],
    argument: "FILE",
    help: "the next flash chip: firmware code, then variables",
    stage: "backends",
    apply: (draft, text) =>
      setFlash(draft, { file: fileName(text), readOnly: false, snapshot: draft.snapshotByDefault }),
  },
  {
    names: ["snapshot"],
    help: "discard writes at the end and leave every file as it is",
    stage: "defaults",
    apply: (draft) => (draft.snapshotByDefault = true),
  },
  {
    names: ["bios"],
    argument: "FILE",
    help: "firmware in ROM",
    apply: (draft, text) => (draft.rom = fileName(text)),
  },
  {
    names: ["L"],
    argument: "FOLDER",
    help: "where else to look for the file of -bios",
    apply: (draft, text) => draft.firmwareFolders.push(text),
  },
  {
    names: ["kernel"],
    argument: "FILE",
    help: "a Linux kernel or UEFI application for the firmware to start",
    apply: (draft, text) => (draft.kernel.file = fileName(text)),
  },
  {
    names: ["initrd"],
    argument: "FILE",
    help: "the kernel's initial RAM disk",
    apply: (draft, text) => (draft.kernel.initrd = fileName(text)),
  },
  {
    names: ["append"],
    argument: "TEXT",
    help: "the kernel's command line",
    apply: (draft, text) => (draft.kernel.commandLine = text),
  },
];
