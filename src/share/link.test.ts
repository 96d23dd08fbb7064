import { deflateSync } from "node:zlib";
import { expect, test } from "vitest";
import { parseVmConfig } from "../../worker/config/vm-config.ts";
import { fragmentOfLink, type Link, parseLink } from "./link.ts";

const PAGE = "https://example.org/pc/";
const LINK: Link = {
  title: "<b>Zoë's 机器</b>",
  config: parseVmConfig({ firmware: { type: "rom", file: "bios" } }),
  files: [{ name: "bios", url: "https://example.com/bios.bin" }],
};

function open(json: unknown) {
  return parseLink(`#machine=1.${deflateSync(JSON.stringify(json)).toString("base64url")}`, PAGE);
}

test("a link comes back as it was made, even at the end of a sentence", async () => {
  expect(await parseLink(`${fragmentOfLink(LINK)}).`, PAGE)).toEqual(LINK);
});

test("a link of format 1 keeps opening", async () => {
  const fragment =
    "#machine=1.eJw9jMsKwjAQRf_lrkNDXcks3YpfIC7SMrWBThKS8VFC_l2i4PJw7rkV6nVjEM6cFAZzDIu_gyqenIuPATQaCEvM-8WfQOPhaLD4LC-Xue90T73PUdDF92zysaC1HxfQtSI4-RuDR95AGGzHYfIB7WZQgktljQrCqpoKWctvJ2njYY5iizpltA94tzsh";
  expect(await parseLink(fragment, PAGE)).toMatchObject({
    title: "Kept",
    config: { memoryMiB: 128, firmware: { type: "rom", file: "bios" } },
    files: [{ name: "bios", url: "https://example.org/pc/bios.bin" }],
    snapshot: "https://example.com/state",
  });
});

test("every cut, and every changed character, is noticed", async () => {
  const fragment = fragmentOfLink(LINK);
  // The last character has bits that stand for nothing.
  for (let at = "#machine=1.".length; at < fragment.length - 1; at++) {
    await expect(parseLink(fragment.slice(0, at), PAGE)).rejects.toThrow("damaged or cut short");
    const changed = fragment.slice(0, at) + (fragment[at] === "A" ? "B" : "A") + fragment.slice(at + 1);
    const outcome = await parseLink(changed, PAGE).catch(() => LINK);
    expect(outcome).toEqual(LINK);
  }
});

test("a later format is named as such", async () => {
  await expect(parseLink("#machine=2.abc", PAGE)).rejects.toThrow("format 2, and needs a newer Firmament");
});

test.each([
  "javascript:void 0",
  "data:,x",
  "blob:https://example.org/1",
  "file:///disk.img",
  "filesystem:https://example.org/temporary/x",
])("%s is no address for a file or a snapshot", async (url) => {
  await expect(open({ ...LINK, files: [{ name: "bios", url }] })).rejects.toThrow("is not an address");
  await expect(open({ ...LINK, snapshot: url })).rejects.toThrow("is not an address");
});

test.each([
  ["user name or password", { files: [{ name: "bios", url: "https://me:secret@example.com/" }] }],
  ["uses bios, but gives no address", { files: [] }],
  ['Unrecognized key: "savedId"', { savedId: "mine" }],
  ["RAM must be from 64 to 3072 MiB", { config: { ...LINK.config, memoryMiB: 1e6 } }],
  ["files: there can be at most 256", { files: Array.from({ length: 257 }, () => LINK.files[0]) }],
  ["title: Too big", { title: "x".repeat(201) }],
  ["more than any machine needs", { title: "x".repeat(1e7) }],
])("a link is refused with: %s", async (message, change) => {
  await expect(open({ ...LINK, ...change })).rejects.toThrow(message);
});

test.each([{ snapshot: "x".repeat(65_536) }, { files: Array.from({ length: 257 }, () => LINK.files[0]) }])(
  "no link is made that would be refused for its size: %#",
  (change) => {
    expect(() => fragmentOfLink({ ...LINK, ...change })).toThrow("too large to share");
  },
);

test("a link holds up to 65,536 characters of JSON", async () => {
  const padded = (length: number) =>
    parseLink(`#machine=1.${deflateSync(JSON.stringify(LINK).padEnd(length)).toString("base64url")}`, PAGE);
  expect(await padded(65_536)).toEqual(LINK);
  await expect(padded(65_537)).rejects.toThrow("more than any machine needs");
});
