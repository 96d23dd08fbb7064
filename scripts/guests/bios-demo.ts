/** The BIOS demo: a CD with ISOLINUX's graphical menu, and the programs that it starts. */

import { readFileSync } from "node:fs";
import { encodePng } from "../../cli/qmp/images.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import type { Demo } from "../../worker/config/guests.ts";
import { parseVmConfig } from "../../worker/config/vm-config.ts";
import { type FirmwareDescriptor, firmwareOf } from "../../worker/firmware/descriptor.ts";
import type { UnpackedPackage } from "./cache.ts";
import { debianPackage, pathIn } from "./debian.ts";
import type { GuestFolder } from "./guest-folder.ts";
import { bootableIso } from "./iso.ts";

const BOOT_FILE = "isolinux.bin";
const MODULES = ["ldlinux", "libcom32", "libutil", "libmenu", "libgpl", "vesamenu", "mboot", "hdt"];
const SCREEN = { width: 640, height: 480 } as const;
const RGBA_SIZE = 4;
const ZENITH = [8, 12, 36, 255];
const HORIZON = [44, 62, 128, 255];
const STAR_COUNT = 420;

const MENU = `SERIAL 0 115200
UI vesamenu.c32
MENU TITLE A PC with a BIOS
MENU BACKGROUND sky.png
MENU VSHIFT 7
MENU ROWS 4
MENU MARGIN 5
MENU HELPMSGROW 9
MENU HELPMSGENDROW 18
MENU TABMSGROW 13
MENU CMDLINEROW 13
MENU TABMSG Choose with the arrow keys and Enter. Reset comes back here.
MENU COLOR border 0 #00000000 #00000000 none
MENU COLOR title 1 #fff3c969 #00000000 none
MENU COLOR unsel 0 #ffe6eaf8 #00000000 none
MENU COLOR sel 7 #ff080c24 #fff3c969 none
MENU COLOR help 0 #ffb8c2e6 #00000000 none
MENU COLOR tabmsg 0 #ffb8c2e6 #00000000 none

LABEL invaders
MENU LABEL Invaders
COM32 mboot.c32
APPEND invaders.elf
TEXT HELP
       A game that is a Multiboot kernel. Arrows move, and Space fires.
ENDTEXT

LABEL memtest
MENU LABEL Memtest86+
LINUX memtest.bin
TEXT HELP
       Tests this machine's memory, in 64-bit mode.
ENDTEXT

LABEL hardware
MENU LABEL Hardware Detection Tool
COM32 hdt.c32
TEXT HELP
       Shows the processor, PCI, ACPI and VESA as the BIOS presents them.
ENDTEXT
`;

/** The same picture every time, so that the disc keeps its hash. */
function nightSky(): Uint8Array {
  const { width, height } = SCREEN;
  const rgba = new Uint8Array(width * height * RGBA_SIZE).map((_, index, { length }) => {
    const channel = index % RGBA_SIZE;
    return ZENITH[channel] + (HORIZON[channel] - ZENITH[channel]) * (index / length) ** 2;
  });
  // Park and Miller's generator.
  let seed = 1;
  const below = (limit: number): number => (seed = (seed * 48_271) % 0x7fff_ffff) % limit;
  for (let star = 0; star < STAR_COUNT; star++) {
    const at = RGBA_SIZE * below(width * height);
    rgba.fill(110 + below(140), at, at + 3);
  }
  return encodePng({ width, height, rgba });
}

function read(unpacked: UnpackedPackage, path: string): Uint8Array {
  return readFileSync(pathIn(unpacked, path));
}

export function addBiosDemoDisc(guests: GuestFolder): string {
  const isolinux = debianPackage("isolinux", "GPL-2.0-or-later");
  const syslinux = debianPackage("syslinux-common", "GPL-2.0-or-later AND MIT AND BSD-3-Clause");
  const invaders = debianPackage("grub-invaders", "GPL-2.0-only");
  const memtest = debianPackage("memtest86+", "GPL-2.0-only");
  const files: Record<string, Uint8Array> = {
    [BOOT_FILE]: read(isolinux, `lib/ISOLINUX/${BOOT_FILE}`),
    "isolinux.cfg": Buffer.from(MENU),
    "sky.png": nightSky(),
    "invaders.elf": read(invaders, "boot/invaders.exec"),
    "memtest.bin": read(memtest, "boot/memtest86+x64.bin"),
  };
  for (const name of MODULES) files[`${name}.c32`] = read(syslinux, `lib/syslinux/modules/bios/${name}.c32`);
  const origins = [isolinux, syslinux, invaders, memtest].map(({ origin }) => origin);
  const disc = bootableIso("BIOS_DEMO", files, BOOT_FILE);
  return guests.add("bios-demo.iso", "ISOLINUX, Invaders and Memtest86+", disc, origins);
}

export function biosDemo(seabios: FirmwareDescriptor | UserError, disc: string | UserError): Demo {
  const heading = {
    id: "bios",
    title: "Legacy BIOS",
    description: "SeaBIOS boots a CD with Invaders and Memtest86+.",
  };
  if (seabios instanceof UserError) return { ...heading, available: false, reason: seabios.message };
  if (disc instanceof UserError) return { ...heading, available: false, reason: disc.message };
  const config = parseVmConfig({
    name: heading.title,
    board: { type: "pc" },
    memoryMiB: 64,
    firmware: firmwareOf(seabios),
    devices: [{ type: "cdrom", image: { file: disc }, bootIndex: 1 }],
    debugConsole: {},
  });
  return { ...heading, available: true, config };
}
