import { deflateSync } from "node:zlib";
import { test } from "vitest";
import { sha256 } from "../../worker/browser/sha256.ts";
import { decodeRecord } from "../../worker/browser/storage/record.ts";
import { filesOf } from "../../worker/config/vm-config.ts";
import { fuzzJson, fuzzText } from "../../worker/testing/fuzz.ts";
import { readCommand } from "../settings/read-command.ts";
import { writeCommand } from "../settings/write-command.ts";
import { fragmentOfLink, parseLink } from "./link.ts";

const SITE = { defaultFirmware: { type: "rom", file: "default.rom" } } as const;
const PAGE = "https://page.test/";
const COMMANDS = [
  "qemu-system-x86_64 -M q35,smm=on -m 2G -smp 2,cores=2 -cpu qemu64,+sse4.2 \\\n -kernel k -append 'a=1 b'",
  '"C:\\qemu\\qemu-system-x86_64.exe" -M pc ^\r\n -fda a.img -hda c.img -cdrom d.iso -boot order=dc,menu=on',
  "-drive if=pflash,file=code,readonly=on -drive if=none,id=d,file=a,format=qcow2 -device virtio-blk,drive=d,addr=5.0",
  "-netdev user,id=n,net=10.0.3.0/24,hostfwd=tcp::2222-:22,restrict=on -device e1000,netdev=n,mac=52:54:00:12:34:56",
  "-rtc base=2020-01-02T03:04:05 -uuid 01234567-89ab-cdef-0123-456789abcdef -name guest -vga cirrus",
  "-fw_cfg name=opt/a,string=b -smbios type=1,serial=s -global ICH9-LPC.disable_s3=1 -device intel-iommu",
];
const read = (text: string) => readCommand(text, SITE).config;

function linkFor(command: string) {
  const config = read(command);
  return {
    title: "Title",
    config,
    files: filesOf(config).map((name) => ({ name, url: name })),
    snapshot: "s",
  };
}

test("a damaged command", () => fuzzText(COMMANDS, 500, (text) => writeCommand(read(text))));

test.each(COMMANDS)("a link with a good checksum and damaged contents: %#", (command) => {
  const { title, ...rest } = linkFor(command);
  return fuzzJson(rest, 30, async (link) => {
    const payload = deflateSync(JSON.stringify({ title, ...link })).toString("base64url");
    writeCommand((await parseLink(`#machine=1.${payload}`, PAGE)).config);
  });
});

test("a damaged link", () =>
  fuzzText([fragmentOfLink(linkFor(COMMANDS[0]))], 30, (fragment) => parseLink(fragment, PAGE)));

test("a saved machine's record with a good checksum and damaged contents", () => {
  const parts = [{ key: "k", description: "", place: { type: "remote", url: PAGE } }];
  const record = { name: "n", lastUsed: 1, origin: [], snapshots: [], config: read(COMMANDS[0]), parts };
  return fuzzText([JSON.stringify({ revision: 1, record })], 100, async (body) =>
    decodeRecord(`firmament-machine 1 ${await sha256(body)}\n${body}`),
  );
});
