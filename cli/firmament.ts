#!/usr/bin/env node
import { parseCommandLine } from "../worker/config/qemu/command-line.ts";
import { listCpuModels } from "../worker/machine/cpu-listing.ts";
import { listFirmware } from "./firmware.ts";
import { EXIT_SUCCESS, print, reportFailure } from "./report.ts";
import { Session } from "./session.ts";
import { setV8Flags } from "./v8-flags.ts";
import { VERSION } from "./version.ts";

async function main(words: string[]): Promise<number> {
  const command = parseCommandLine(words);
  if (command.action === "run" && command.firmwareRequest?.list) {
    await print(listFirmware(command));
    return EXIT_SUCCESS;
  }
  if (command.action === "run") {
    return new Session(command).run();
  }
  if (command.action === "print") {
    await print(command.text);
  } else {
    await print(command.action === "version" ? `Firmament ${VERSION}` : listCpuModels());
  }
  return EXIT_SUCCESS;
}

setV8Flags();
// With nobody to read the messages, there is nowhere to say so either.
process.stderr.on("error", () => {});
const status = await main(process.argv.slice(2)).catch(reportFailure);
process.stderr.write("", () => process.exit(status));
