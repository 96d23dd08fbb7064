/** Packs the page and one machine into a zip that any static host can serve. */

import * as z from "zod";
import { UserError } from "../../worker/bus/user-error.ts";
import { type GuestManifest, MANIFEST_NAME, SEABIOS_NAME } from "../../worker/config/guests.ts";
import { parseJsonFile } from "../../worker/config/json-file.ts";
import { parseWith } from "../../worker/config/parse-with.ts";
import { describedFiles } from "../../worker/firmware/descriptor.ts";
import type { Catalogue } from "../launch/catalogue.ts";
import { firmwareFilesOf } from "../launch/firmware.ts";
import type { Launch } from "../launch/launch.ts";
import { addressesOf, relativeToSite, siteFolder } from "./addresses.ts";
import { fragmentOfLink, type Link } from "./link.ts";
import { MACHINE_META } from "./open-link.ts";
import { fetchForZip, type ZipEntry } from "./zip.ts";

const FILE_LIST = "site-files.json";
const PAGE = "index.html";
const MACHINE_FOLDER = "machine/";
const SNAPSHOT_PATH = `${MACHINE_FOLDER}snapshot.bin`;
const LONGEST_NAME = 80;

/** A name that every file system and web server takes as it is. */
export function portableName(name: string): string {
  const plain = name.replaceAll(/[^\w.-]+/g, "-").replace(/^[._-]+/, "");
  return plain.slice(0, LONGEST_NAME).replace(/[.-]+$/, "") || "machine";
}

async function pageEntries(link: Link): Promise<ZipEntry[]> {
  const list = await fetchForZip(siteFolder() + FILE_LIST).catch((cause: unknown) => {
    throw new UserError(`${FILE_LIST} can't be read. Only a site made by npm run build can export itself.`, {
      cause,
    });
  });
  const json = parseJsonFile(new Uint8Array(await list.arrayBuffer()), FILE_LIST);
  const paths = parseWith(z.array(z.string()), json, FILE_LIST).filter((path) => path !== PAGE);
  const page = new DOMParser().parseFromString(
    await (await fetchForZip(siteFolder() + PAGE)).text(),
    "text/html",
  );
  page.querySelector(`meta[name=${MACHINE_META}]`)?.remove();
  page.head.append(
    Object.assign(page.createElement("meta"), { name: MACHINE_META, content: fragmentOfLink(link) }),
  );
  return [
    { path: PAGE, content: new Blob([`<!doctype html>\n${page.documentElement.outerHTML}\n`]) },
    ...paths.map((path) => ({ path, content: siteFolder() + path })),
  ];
}

/** The site's files that the machine uses, with their licences, and the built-in ROMs and default firmware for what visitors drop. */
function guestEntries(catalogue: Catalogue, used: readonly string[]): ZipEntry[] {
  const { version, defaultFirmware: firmware, roms = [], folder } = catalogue;
  const defaults = [...firmwareFilesOf(firmware), SEABIOS_NAME, ...roms];
  const urlOf = (name: string): string => new URL(name, folder).href;
  const files = catalogue.files.filter(({ name }) => defaults.includes(name) || used.includes(urlOf(name)));
  const described = catalogue.firmware?.filter((descriptor) =>
    describedFiles(descriptor).every(({ filename }) => files.some(({ name }) => name === filename)),
  );
  const manifest: GuestManifest = {
    version,
    files,
    firmware: described,
    roms,
    defaultFirmware: firmware,
    demos: [],
  };
  const pathOf = (name: string): string => urlOf(name).slice(siteFolder().length);
  return [
    { path: pathOf(MANIFEST_NAME), content: new Blob([JSON.stringify(manifest, undefined, 2)]) },
    ...files.map(({ name, size }) => ({ path: pathOf(name), content: urlOf(name), size })),
  ];
}

/** A file on another site stays there. */
export async function siteEntries(
  launch: Launch,
  catalogue: Catalogue | undefined,
  snapshot?: Blob,
): Promise<ZipEntry[]> {
  const addresses = await addressesOf(launch.parts, catalogue);
  const guests = catalogue ? guestEntries(catalogue, [...addresses.values()]) : [];
  const images: ZipEntry[] = snapshot ? [{ path: SNAPSHOT_PATH, content: snapshot }] : [];
  const files = launch.parts.map(({ key, source }, index) => {
    const address = addresses.get(key);
    if (address && (!address.startsWith(siteFolder()) || guests.some(({ content }) => content === address))) {
      return { name: key, url: relativeToSite(address) };
    }
    const path = `${MACHINE_FOLDER}${index + 1}-${portableName(key)}`;
    images.push({ path, content: source.type === "local" ? source.file : source.url });
    return { name: key, url: path };
  });
  const link = { title: launch.title, config: launch.config, files, snapshot: snapshot && SNAPSHOT_PATH };
  return [...(await pageEntries(link)), ...guests, ...images];
}
