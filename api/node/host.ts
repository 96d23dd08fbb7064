import { join, resolve } from "node:path";
import { readManifest } from "../../cli/firmware.ts";
import { fetchedFolder, fetchOnce } from "../../cli/package/fetched.ts";
import { encodePng } from "../../cli/qmp/images.ts";
import { MANIFEST_NAME } from "../../worker/config/guests.ts";
import type { Host, Launch } from "../host.ts";
import { type VmRequest, withFetchedFirmware } from "../request.ts";
import { startThread } from "./thread.ts";

const ADVICE = "fill that folder with `npx firmament fetch FOLDER`";

async function findFolder({ firmwareFolder, fetchedFirmware }: VmRequest): Promise<string> {
  if (firmwareFolder !== undefined) return resolve(firmwareFolder);
  return fetchedFirmware ? fetchOnce("firmware") : fetchedFolder("firmware");
}

async function prepare(request: VmRequest): Promise<Launch> {
  const firmwareFolder = await findFolder(request);
  const pathOf = (name: string): string => join(firmwareFolder, name);
  const config = request.fetchedFirmware
    ? withFetchedFirmware(request, readManifest(pathOf(MANIFEST_NAME), ADVICE), pathOf)
    : request.config;
  const { files, snapshot } = request;
  return { plan: { config, files, snapshot }, startWorker: () => startThread({ firmwareFolder }) };
}

export const NODE_HOST: Host = {
  prepare,
  encodePng: async (picture) => new Blob([Uint8Array.from(encodePng(picture))], { type: "image/png" }),
};
