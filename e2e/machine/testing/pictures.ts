/**
 * Compares screens with QEMU's. A scene is real-mode assembly, which may use the macros in `programs/scenes.s`.
 * The scenes run one after another in an option ROM, under SeaBIOS and the adapter's own VGA BIOS, on both
 * emulators. With PICTURES=FOLDER, both screendumps of each scene are left there.
 */

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { scratchFolder } from "../../../cli/testing/scratch-folder.ts";
import { GUESTS_FOLDER } from "../../../scripts/support/paths.ts";
import { isInstalled } from "../../../scripts/support/programs.ts";
import { Emulator } from "./emulator.ts";
import { guestFile } from "./guests.ts";

const QEMU = "qemu-system-x86_64";
const MACROS = fileURLToPath(new URL("../programs/scenes.s", import.meta.url));
/** The emulators widen the DAC's six bits to eight in different ways. */
const TOLERANCE = 3;

export const hasQemu = isInstalled(QEMU);

export type Scenes = Record<string, string>;
type Screen = Awaited<ReturnType<Emulator["screen"]>>;

function assembleRom(scenes: Scenes) {
  const rom = join(scratchFolder(), "scenes.rom");
  const body = Object.values(scenes).map((scene, index) => `${scene}\nshow ${index}\n`);
  execFileSync("as", ["--32", "-o", `${rom}.o`], { input: `.include "${MACROS}"\n${body.join("")}finish\n` });
  execFileSync("objcopy", ["--output-target=binary", "--only-section=.text", `${rom}.o`, rom]);
  const image = readFileSync(rom);
  image[2] = image.length / 512;
  image[image.length - 1] = -image.reduce((sum, byte) => sum + byte, 0) & 0xff;
  writeFileSync(rom, image);
  return rom;
}

/** The screen after each scene. `flags` choose the adapter. */
async function playScenes(flags: string[], scenes: Scenes, command?: string[]) {
  const firmware = ["-L", GUESTS_FOLDER, "-bios", guestFile("bios-256k.bin")];
  const emulator = new Emulator([...firmware, "-option-rom", assembleRom(scenes), ...flags], command);
  const screens: Record<string, Screen> = {};
  for (const [index, name] of Object.keys(scenes).entries()) {
    await emulator.waitFor(new RegExp(`<scene ${index}>`));
    screens[name] = await emulator.screen();
    emulator.send(".");
  }
  emulator.process.kill("SIGKILL");
  return screens;
}

function differenceOf(ours: Screen, theirs: Screen) {
  const [size, theirSize] = [ours, theirs].map(({ width, height }) => `${width}x${height}`);
  if (size !== theirSize) return `it is ${size}, and ${theirSize} on QEMU`;
  if (theirs.rgb.subarray(3).equals(theirs.rgb.subarray(0, -3))) return "it is all one colour on QEMU";
  let at = 0;
  while (at < ours.rgb.length && Math.abs(ours.rgb[at] - theirs.rgb[at]) <= TOLERANCE) at++;
  if (at === ours.rgb.length) return undefined;
  const [x, y] = [Math.floor(at / 3) % ours.width, Math.floor(at / 3 / ours.width)];
  return `at ${x},${y} it is ${ours.pixel(x, y).join()}, and ${theirs.pixel(x, y).join()} on QEMU`;
}

function keep(name: string, { width, height, rgb }: Screen) {
  if (!process.env.PICTURES) return;
  const header = Buffer.from(`P6 ${width} ${height} 255\n`);
  writeFileSync(
    join(process.env.PICTURES, `${name.replaceAll(/\W+/g, "-")}.ppm`),
    Buffer.concat([header, rgb]),
  );
}

/** A line for each scene that does not look as it does on QEMU. */
export async function differencesFromQemu(flags: string[], scenes: Scenes) {
  const [ours, theirs] = await Promise.all([playScenes(flags, scenes), playScenes(flags, scenes, [QEMU])]);
  return Object.keys(scenes).flatMap((name) => {
    keep(name, ours[name]);
    keep(`${name} on QEMU`, theirs[name]);
    const difference = differenceOf(ours[name], theirs[name]);
    return difference ? [`${name}: ${difference}`] : [];
  });
}
