import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { SECOND } from "../../bus/clock.ts";
import { openStoredFolder } from "../../files/stored/stored-folder.ts";
import { packOf } from "../../files/testing/fuse-client.ts";
import {
  dataOf,
  GATEWAY,
  join,
  TestGuest,
  tftpAck,
  tftpRead,
  udpFrame,
  words,
} from "../testing/test-guest.ts";
import { MOST_TRANSFERS } from "./server.ts";

const textOf = (length: number) =>
  Array.from({ length }, (_, at) => String.fromCharCode(33 + (at % 89))).join("");

async function serve(text: string) {
  const folder = await openStoredFolder(packOf({ "sub/file": text }));
  return { folder, guest: new TestGuest({ restrict: true }, { folder }) };
}

/** A client as RFC 7440 has it, which does not see the blocks that `isLost` picks. */
async function download(text: string, blockSize: number, windowSize: number, isLost = () => false) {
  const { guest } = await serve(text);
  await guest.ask(tftpRead("sub/file", "blksize", blockSize, "windowsize", windowSize));
  const blocks: Buffer[] = [];
  while (blocks.at(-1)?.length === blockSize || blocks.length === 0) {
    const arrived = await guest.ask(tftpAck(blocks.length));
    if (arrived.length === 0) guest.clock.advance(SECOND);
    for (const message of arrived.map(dataOf)) {
      if (!isLost() && message.readUInt16BE(2) === (blocks.length + 1) % 0x1_0000)
        blocks.push(message.subarray(4));
    }
  }
  return Buffer.concat(blocks).toString();
}

test("without options a file comes in blocks of 512, and a repeated acknowledgement sends nothing", async () => {
  const { guest } = await serve(textOf(512));
  expect((await guest.ask(tftpRead("\\sub\\file"))).map(dataOf)).toEqual([join(words(3, 1), textOf(512))]);
  expect(guest.send(tftpAck(1), tftpAck(1), tftpAck(9)).map(dataOf)).toEqual([join(words(3, 2))]);
  guest.send(tftpAck(2));
  guest.clock.advance(10 * SECOND);
  expect(guest.send()).toEqual([]);
});

test("options are agreed within limits, and sent again until the client is given up", async () => {
  const { guest } = await serve("12345");
  const request = tftpRead(
    "/sub/file",
    "TSIZE",
    0,
    "blksize",
    65_464,
    "colour",
    1,
    "timeout",
    3,
    "windowsize",
    999,
  );
  const agreed = join(words(6), ["tsize", 5, "blksize", 1468, "timeout", 3, "windowsize", 64, ""].join("\0"));
  expect((await guest.ask(request)).map(dataOf)).toEqual([agreed]);
  guest.clock.advance(2 * SECOND);
  expect(guest.send()).toEqual([]);
  guest.clock.advance(100 * SECOND);
  expect(guest.send().map(dataOf)).toEqual(Array.from({ length: 5 }, () => agreed));
});

test("block numbers wrap", async () => {
  const text = textOf(8 * 65_600);
  expect((await download(text, 8, 64)) === text).toBe(true);
});

test("lost blocks don't change the file", async () => {
  const shapes = [fc.nat(9000), fc.integer({ min: 100, max: 1468 }), fc.integer({ min: 1, max: 9 })] as const;
  const property = fc.asyncProperty(
    ...shapes,
    fc.uniqueArray(fc.nat(30), { maxLength: 4 }),
    async (size, block, window, lost) => {
      let count = 0;
      return (await download(textOf(size), block, window, () => lost.includes(count++))) === textOf(size);
    },
  );
  await fc.assert(property, { seed: 7, numRuns: 30 });
});

test("no name leads out of the folder or through a link, and nothing is written", async () => {
  const { guest, folder } = await serve("text");
  await folder.createLink(["link"], "sub/file");
  await folder.createLink(["way"], "sub");
  const errorFor = async (frame: Buffer) => [...dataOf((await guest.ask(frame))[0]).subarray(0, 4)];
  for (const name of ["../file", "..\\file", "sub/../sub/file", "sub\\..\\..\\file", "link"]) {
    expect(await errorFor(tftpRead(name))).toEqual(words(5, 2));
  }
  for (const name of ["", "sub", "absent", "way/file"])
    expect(await errorFor(tftpRead(name))).toEqual(words(5, 1));
  expect(await errorFor(udpFrame(GATEWAY, 69, join(words(2), "new\0octet\0")))).toEqual(words(5, 2));
});

test("only so many files are open, and a reset closes them", async () => {
  const { guest, folder } = await serve("text");
  const open = folder.open.bind(folder);
  let openFiles = 0;
  vi.spyOn(folder, "open").mockImplementation(async (...request) => {
    openFiles++;
    return Object.assign(await open(...request), {
      close: async () => {
        openFiles--;
      },
    });
  });
  for (let fromPort = 1; fromPort < 2 * MOST_TRANSFERS; fromPort++) {
    await guest.ask(udpFrame(GATEWAY, 69, dataOf(tftpRead("sub/file")), { fromPort }));
  }
  expect(openFiles).toBe(MOST_TRANSFERS);
  guest.network.reset();
  expect(openFiles).toBe(0);
});
