import { missingSupport } from "../../src/client/support.ts";
import { builtInRoms, type Catalogue, fetchCatalogue } from "../../src/launch/catalogue.ts";
import { partAt } from "../../src/share/open-link.ts";
import type { FileSource } from "../../worker/browser/protocol.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { filesOf, imageOf } from "../../worker/config/vm-config.ts";
import type { Screenshot } from "../../worker/machine/display.ts";
import type { Host, Launch } from "../host.ts";
import { type VmRequest, withFetchedFirmware } from "../request.ts";

const DEFAULT_FOLDER = "firmware/";

/** Bundlers know this very expression, and take the script along. It names a file of the built package. */
function startWorker(): Worker {
  return new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
}

function urlOf(name: string, base = document.baseURI): string {
  if (!URL.canParse(name, base)) throw new UserError(`${name} is not a URL.`);
  return new URL(name, base).href;
}

/** A machine with firmware of its own can go without the folder, and then has no built-in ROMs. */
async function findCatalogue({ firmwareFolder, fetchedFirmware }: VmRequest): Promise<Catalogue | undefined> {
  const folder = urlOf((firmwareFolder ?? DEFAULT_FOLDER).replace(/([^/])$/, "$1/"));
  try {
    return await fetchCatalogue(new URL(folder));
  } catch (error) {
    if (!fetchedFirmware && firmwareFolder === undefined) return undefined;
    throw new UserError(
      `There is no firmware at ${folder}. Fill that folder with \`npx firmament fetch FOLDER\`. ` +
        (error as Error).message,
    );
  }
}

async function prepare(request: VmRequest): Promise<Launch> {
  const missing = missingSupport({ hasServiceWorker: false });
  if (missing) throw new UserError(missing);
  if (request.config.devices.some((device) => device.type === "virtio-fs" || imageOf(device)?.fat)) {
    throw new UserError("A folder can be given to a machine only in Node. In a browser, use a disk image.");
  }
  const catalogue = await findCatalogue(request);
  const config =
    catalogue && request.fetchedFirmware
      ? withFetchedFirmware(request, catalogue, (name) => urlOf(name, catalogue.folder))
      : request.config;
  const files = new Map<string, FileSource>(request.files);
  for (const name of filesOf(config)) {
    if (!files.has(name)) files.set(name, partAt(name, urlOf(name), catalogue).source);
  }
  const roms = catalogue && builtInRoms(catalogue);
  return { plan: { config, files, roms, snapshot: request.snapshot }, startWorker };
}

function encodePng({ width, height, rgba }: Screenshot): Promise<Blob> {
  const canvas = new OffscreenCanvas(width, height);
  canvas.getContext("2d")?.putImageData(new ImageData(new Uint8ClampedArray(rgba), width, height), 0, 0);
  return canvas.convertToBlob();
}

export const BROWSER_HOST: Host = { prepare, encodePng };
