/** Firmware, kernels and drives. */

import { IMAGE_FORMATS } from "../../block/formats.ts";
import { UserError } from "../../bus/user-error.ts";
import { BOOT_ORDER, type ImageConfig } from "../vm-config.ts";
import type { Draft } from "./draft.ts";
import { addAtaDrive, addVirtioDrive, requireImage } from "./drive-devices.ts";
import type { Flag } from "./flag.ts";
import { addFloppyDrive } from "./floppy-flags.ts";
import { VIRTIO_FS_FLAG, withFatPrefix } from "./folder-flags.ts";
import { type OptionList, readOptions } from "./option-list.ts";

const MAXIMUM_UNIT = 255;
const CDROM_PORT = 2;
const NEVER_REBOOT = -1;
const LONGEST_MENU_MILLISECONDS = 0xffff;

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

function readImage(draft: Draft, options: OptionList): ImageConfig | undefined {
  // These tune QEMU's use of the host and do not change what a guest sees.
  options.choice("cache", ["writeback", "none", "unsafe"]);
  options.choice("aio", ["threads", "native", "io_uring"]);
  options.choice("discard", ["ignore", "off", "unmap", "on"]);
  const file = options.string("file");
  const settings = {
    format: options.choice("format", IMAGE_FORMATS),
    readOnly: options.boolean("readonly") ?? options.boolean("read-only") ?? false,
    snapshot: options.boolean("snapshot") ?? draft.snapshotByDefault,
  };
  return file ? withFatPrefix({ file, ...settings }) : undefined;
}

function readDrive(draft: Draft, options: OptionList): void {
  const image = readImage(draft, options);
  const isCdrom = options.choice("media", ["disk", "cdrom"]) === "cdrom";
  if (image && isCdrom) image.readOnly = true;
  const unit = options.integer("unit", 0, MAXIMUM_UNIT);
  const index = unit === undefined ? options.integer("index", 0, MAXIMUM_UNIT) : undefined;
  switch (options.choice("if", ["ide", "floppy", "virtio", "pflash", "none"]) ?? "ide") {
    case "pflash":
      options.string("id");
      return setFlash(draft, requireImage(image), unit ?? index);
    case "floppy":
      return addFloppyDrive(draft, image, unit ?? index, options.string("id"));
    case "virtio":
      return addVirtioDrive(draft, requireImage(image), options.string("id"));
    case "ide": {
      const place = { port: index, bus: options.integer("bus", 0, MAXIMUM_UNIT), unit };
      return addAtaDrive(draft, isCdrom ? "cdrom" : "ata-disk", image, {
        ...place,
        id: options.string("id"),
      });
    }
    case "none": {
      const id = options.required("id");
      if (draft.unclaimedDrives.has(id)) {
        throw new UserError(`id '${id}' is given twice`);
      }
      draft.unclaimedDrives.set(id, image);
    }
  }
}

function plainImage(draft: Draft, text: string): ImageConfig {
  return withFatPrefix({ file: fileName(text), readOnly: false, snapshot: draft.snapshotByDefault });
}

function readBootLetters(options: OptionList, key: string): string | undefined {
  const letters = options.string(key);
  if (letters !== undefined && !BOOT_ORDER.test(letters)) {
    throw new UserError(`${key} must be up to three of the letters a, c, d and n, not '${letters}'`);
  }
  return letters;
}

function readBoot(draft: Draft, options: OptionList): void {
  const { boot } = draft.config;
  const rebootTimeout =
    options.integer("reboot-timeout", NEVER_REBOOT, LONGEST_MENU_MILLISECONDS) ?? boot?.rebootMilliseconds;
  draft.config.boot = {
    order: readBootLetters(options, "order") ?? boot?.order,
    once: readBootLetters(options, "once") ?? boot?.once,
    menu: options.boolean("menu") ?? boot?.menu,
    menuMilliseconds: options.integer("splash-time", 0, LONGEST_MENU_MILLISECONDS) ?? boot?.menuMilliseconds,
    rebootMilliseconds: rebootTimeout === NEVER_REBOOT ? undefined : rebootTimeout,
    strict: options.boolean("strict") ?? boot?.strict,
  };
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
    argument:
      "file=FILE[,if=ide|floppy|virtio|pflash|none][,media=cdrom][,format=FORMAT][,readonly=on][,snapshot=on]",
    help: "a disk, a CD-ROM, a floppy, a flash chip, or an image for a -device",
    stage: "backends",
    apply: (draft, text) => readOptions(text, undefined, (options) => readDrive(draft, options)),
  },
  ...["hda", "hdb", "hdc", "hdd"].map(
    (name, port): Flag => ({
      names: [name],
      argument: "FILE",
      help: `a disk on SATA or IDE port ${port}`,
      stage: "backends",
      apply: (draft, text) => addAtaDrive(draft, "ata-disk", plainImage(draft, text), { port }),
    }),
  ),
  {
    names: ["cdrom"],
    argument: "FILE",
    help: `a CD-ROM on SATA or IDE port ${CDROM_PORT}`,
    stage: "backends",
    apply: (draft, text) => addAtaDrive(draft, "cdrom", plainImage(draft, text), { port: CDROM_PORT }),
  },
  ...["fda", "fdb"].map(
    (name, unit): Flag => ({
      names: [name],
      argument: "FILE",
      help: `a floppy disk in drive ${"AB"[unit]}`,
      stage: "backends",
      apply: (draft, text) => addFloppyDrive(draft, plainImage(draft, text), unit),
    }),
  ),
  VIRTIO_FS_FLAG,
  {
    names: ["boot"],
    argument:
      "[order=]LETTERS[,once=LETTERS][,menu=on][,splash-time=MILLISECONDS][,reboot-timeout=MILLISECONDS][,strict=on]",
    help: "a BIOS's boot order (c is a disk, d a CD-ROM), and the firmware's menu",
    apply: (draft, text) => readOptions(text, "order", (options) => readBoot(draft, options)),
  },
  {
    names: ["pflash"],
    argument: "FILE",
    help: "the next flash chip: firmware code, then variables",
    stage: "backends",
    apply: (draft, text) => setFlash(draft, plainImage(draft, text)),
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
    help: "where to look first for ROMs and the file of -bios",
    apply: (draft, text) => draft.firmwareFolders.push(text),
  },
  {
    names: ["kernel"],
    argument: "FILE",
    help: "a Linux or Multiboot kernel, or a UEFI application, for the firmware to start",
    apply: (draft, text) => (draft.kernel.file = fileName(text)),
  },
  {
    names: ["initrd"],
    argument: "FILE",
    help: "the kernel's initial RAM disk, or Multiboot modules as 'FILE ARGUMENTS,FILE'",
    apply: (draft, text) => (draft.kernel.initrd = fileName(text)),
  },
  {
    names: ["append"],
    argument: "TEXT",
    help: "the kernel's command line",
    apply: (draft, text) => (draft.kernel.commandLine = text),
  },
];
