#!/usr/bin/env node
import { OpenedDrives } from "../worker/block/opened-drives.ts";
import { listCpuModels } from "../worker/machine/cpu-listing.ts";
import { chooseBoot } from "./boot-choice.ts";
import { listFirmware } from "./firmware.ts";
import { readCommand } from "./kernel.ts";
import { imageHost } from "./images.ts";
import { fetchFirmwareFor } from "./package/fetched.ts";
import { subcommandOf } from "./package/subcommands.ts";
import { EXIT_SUCCESS, print, report, reportFailure } from "./report.ts";
import { Session } from "./session.ts";
import { setV8Flags } from "./v8-flags.ts";
import { VERSION } from "./version.ts";

async function main(words: string[]): Promise<number> {
  const subcommand = subcommandOf(words);
  if (subcommand) {
    await subcommand();
    return EXIT_SUCCESS;
  }
  const command = await readCommand(words);
  if (command.action === "run") await fetchFirmwareFor(command);
  if (command.action === "run" && command.firmwareRequest?.list) {
    await print(listFirmware(command));
    return EXIT_SUCCESS;
  }
  if (command.action === "run") {
    const drives = new OpenedDrives(imageHost());
    const choice = await chooseBoot(words, command, drives);
    if (choice.reason) report(choice.reason);
    return new Session(choice.command, drives).run();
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
