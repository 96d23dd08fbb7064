import { expect, test } from "vitest";
import { descriptor, SECURE } from "../../worker/firmware/testing/descriptors.ts";
import { assemble } from "./assemble.ts";
import { type Examiner, recognise } from "./recognise.ts";

const examiner: Examiner = {
  examine: ({ name }) =>
    Promise.resolve({
      kind: name.startsWith("vars") ? "firmware-variables" : "firmware-code",
      format: "raw",
      needs: [],
    }),
  unpack: () => Promise.resolve([]),
};
const offline = () => Promise.reject(new Error("offline"));
const json = (name: string, contents: object) => new File([`\ufeff${JSON.stringify(contents)}\r\n`], name);

function itemsOf(...files: (File | string)[]) {
  const sources = files.map((file) => ({
    type: "local" as const,
    file: typeof file === "string" ? new File(["bytes"], file) : file,
  }));
  return recognise(sources, examiner);
}

test("the first descriptor whose files are there picks among them, and sets up the board", async () => {
  const items = await itemsOf(
    json("60.json", descriptor("plain.fd")),
    json("50.txt", descriptor("/usr/share/OVMF/secure.fd", { features: SECURE })),
    json("40.json", descriptor("absent.fd")),
    "plain.fd",
    "secure.fd",
    "vars.fd",
    "vars.ms.fd",
  );
  expect((await assemble(items, offline)).config).toMatchObject({
    board: { smm: true, secureFlash: true },
    firmware: { code: { file: "secure.fd", readOnly: true }, variables: { file: "vars.fd", snapshot: true } },
  });
});

test("stateless firmware stays read-only when the machine is put together again", async () => {
  const mapping = { device: "flash", mode: "stateless", executable: { filename: "a.fd", format: "raw" } };
  const items = await itemsOf(json("a.json", descriptor("", { mapping })), "a.fd");
  const { config } = await assemble(items, offline);
  expect(config.firmware).toMatchObject({ code: { file: "a.fd", readOnly: true }, variables: undefined });
  const again = await assemble([{ ...items[0], descriptor: undefined }], offline, config);
  expect(again.config).toEqual(config);
});

test.each([
  ["my.json: mapping.nvram-template.filename: vars.fd is missing", {}],
  ["my.json: features: ", { features: "secure-boot" }],
  ["my.json: targets: not for x86_64", { targets: [{ architecture: "aarch64", machines: ["virt-*"] }] }],
])("says %s", async (message, changes) => {
  await expect(itemsOf(json("my.json", descriptor("a.fd", changes)), "a.fd")).rejects.toThrow(message);
});
