import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import type { Folder } from "../worker/files/folder.ts";
import { MOST_HANDLES } from "../worker/files/fuse/handles.ts";
import { FuseServer } from "../worker/files/fuse/server.ts";
import { OPCODE } from "../worker/files/fuse/wire.ts";
import { openStoredFolder } from "../worker/files/stored/stored-folder.ts";
import { FuseClient, fuseRequest, packOf, READ_WRITE, ROOT } from "../worker/files/testing/fuse-client.ts";
import { openNodeFolder } from "./folder.ts";
import { scratchFolder } from "./testing/scratch-folder.ts";

const TEXTS = { "a.txt": "alpha", "sub/b.txt": "beta" };

function serve(folder: Folder, readOnly = false) {
  onTestFinished(() => folder.close());
  const server = new FuseServer(folder, readOnly);
  return { folder, server, guest: new FuseClient(server) };
}

/** The shared folder lies beside another, which must stay unseen and unchanged. */
async function onHost() {
  const top = scratchFolder();
  const [share, outside] = [join(top, "share"), join(top, "outside")];
  for (const [path, text] of Object.entries({ ...TEXTS, "../outside/b.txt": "secret" })) {
    fs.mkdirSync(dirname(join(share, path)), { recursive: true });
    fs.writeFileSync(join(share, path), text);
  }
  const look = () => {
    const { mode, mtimeMs } = fs.statSync(join(outside, "b.txt"));
    return [
      fs.readdirSync(top),
      fs.readdirSync(outside),
      fs.readFileSync(join(outside, "b.txt"), "utf8"),
      mode,
      mtimeMs,
    ];
  };
  const before = look();
  return {
    share,
    outside,
    folder: await openNodeFolder(share),
    expectUntouched: () => expect(look()).toEqual(before),
  };
}

describe.each([
  ["a folder of the host", async () => (await onHost()).folder],
  ["a stored folder", () => openStoredFolder(packOf(TEXTS))],
])("FUSE on %s", (_, open) => {
  test("reads, writes, truncates and lists", async () => {
    const { guest } = serve(await open());
    const node = await guest.lookup(ROOT, "a.txt");
    const handle = await guest.open(node, READ_WRITE);
    await guest.write(handle, "!", 6);
    expect(await guest.read(handle)).toBe("alpha\0!");
    await guest.setAttributes(node, { size: 2 });
    expect([await guest.read(handle), await guest.read(handle, 9)]).toEqual(["al", ""]);
    await guest.create(ROOT, "\ufefffür 你");
    expect(await guest.list(ROOT)).toEqual([".", "..", "a.txt", "sub", "\ufefffür 你"]);
    await expect(guest.write(await guest.open(node), "x")).rejects.toThrow("EBADF");
  });

  test("renames and removes as POSIX does", async () => {
    const { guest } = serve(await open());
    const sub = await guest.lookup(ROOT, "sub");
    const inner = await guest.lookup(sub, "b.txt");
    await guest.rename(ROOT, "sub", await guest.makeDirectory(ROOT, "new"), "moved");
    const handle = await guest.open(inner);
    await expect(guest.rename(ROOT, "new", sub, "loop")).rejects.toThrow("EINVAL");
    await expect(guest.rename(ROOT, "a.txt", sub, "b.txt", 1)).rejects.toThrow("EEXIST");
    await expect(guest.call("removeDirectory", ROOT, "new")).rejects.toThrow("ENOTEMPTY");
    await expect(guest.call("unlink", ROOT, "new")).rejects.toThrow("EISDIR");
    await guest.rename(ROOT, "a.txt", sub, "b.txt");
    expect(await guest.read(handle)).toBe("beta");
    expect((await guest.call("getAttributes", inner)).readUInt32LE(24)).toBe(4);
    expect(await guest.read(await guest.open(await guest.lookup(sub, "b.txt")))).toBe("alpha");
  });

  test("keeps a forgotten directory while a file in it is known, and no longer", async () => {
    const { guest, server } = serve(await open());
    const sub = await guest.lookup(ROOT, "sub");
    const inner = await guest.lookup(sub, "b.txt");
    await guest.call("forget", sub, 1n);
    expect(await guest.read(await guest.open(inner))).toBe("beta");
    await guest.call("batchForget", 0, 1, 0, BigInt(inner), 1n);
    expect(server.save().nodes).toEqual([]);
  });

  test("changes nothing when read-only", async () => {
    const { guest } = serve(await open(), true);
    const node = await guest.lookup(ROOT, "a.txt");
    for (const attempt of [
      () => guest.open(node, READ_WRITE),
      () => guest.create(ROOT, "new"),
      () => guest.makeDirectory(ROOT, "new"),
      () => guest.setAttributes(node, { size: 0 }),
      () => guest.rename(ROOT, "a.txt", ROOT, "new"),
      () => guest.call("unlink", ROOT, "a.txt"),
      () => guest.call("symbolicLink", ROOT, "new", "a.txt"),
      () => guest.call("makeNode", ROOT, 0o10_0644, 0, 0n, "new"),
    ]) {
      await expect(attempt()).rejects.toThrow("EROFS");
    }
    expect(await guest.read(await guest.open(node))).toBe("alpha");
  });

  test("bounds the handles, and frees them for a new mount", async () => {
    const { guest } = serve(await open());
    for (let count = 0; count < MOST_HANDLES; count++) await guest.call("openDirectory", ROOT, 0n);
    await expect(guest.create(ROOT, "new")).rejects.toThrow("ENFILE");
    const reply = await guest.call("init", 0, 7, 38, 0, 0);
    expect([reply.length, reply.readUInt32LE(), reply.readUInt32LE(4)]).toEqual([64, 7, 31]);
    await expect(guest.create(ROOT, "new")).resolves.toBeDefined();
  });

  test("resumes open files from a snapshot, and refuses to save one that was deleted", async () => {
    const { guest, server, folder } = serve(await open());
    const { handle } = await guest.create(await guest.lookup(ROOT, "sub"), "log");
    await guest.write(handle, "one");
    const resumed = new FuseClient(new FuseServer(folder, false, structuredClone(server.save())));
    await resumed.write(handle, " two", 3);
    expect(await resumed.read(handle)).toBe("one two");
    await guest.call("unlink", await guest.lookup(ROOT, "sub"), "log");
    expect(() => server.save()).toThrow("holds open log, which it has deleted");
  });
});

describe("the way out of a host's folder is closed to", () => {
  test.each(["..", ".", "", "../outside", "sub/b.txt", "/"])("the name '%s'", async (name) => {
    const { folder, expectUntouched } = await onHost();
    const { guest } = serve(folder);
    await expect(guest.lookup(ROOT, name)).rejects.toThrow("EINVAL");
    await expect(guest.create(ROOT, name)).rejects.toThrow("EINVAL");
    await expect(guest.rename(ROOT, "a.txt", ROOT, name)).rejects.toThrow("EINVAL");
    await expect(folder.stat([name])).rejects.toThrow("EINVAL");
    expectUntouched();
  });

  test("symbolic links, which the guest gets as text", async () => {
    const { folder, share, outside, expectUntouched } = await onHost();
    const { guest } = serve(folder);
    fs.symlinkSync(outside, join(share, "door"));
    await guest.call("symbolicLink", ROOT, "file", "../outside/b.txt");
    await guest.call("symbolicLink", ROOT, "dangling", "../outside/new");
    const [door, file] = [await guest.lookup(ROOT, "door"), await guest.lookup(ROOT, "file")];
    expect(String(await guest.call("readLink", file))).toBe("../outside/b.txt");
    await expect(guest.lookup(door, "b.txt")).rejects.toThrow("ENOTDIR");
    await expect(guest.list(door)).rejects.toThrow("ENOTDIR");
    await expect(guest.rename(ROOT, "a.txt", door, "b.txt")).rejects.toThrow("ENOTDIR");
    await expect(guest.open(file)).rejects.toThrow("ELOOP");
    await expect(guest.create(ROOT, "dangling")).rejects.toThrow("ELOOP");
    await expect(guest.setAttributes(file, { size: 0 })).rejects.toThrow("ELOOP");
    await guest.setAttributes(file, { mode: 0 });
    expectUntouched();
  });

  test("a directory that becomes a link after it was looked up, the top included", async () => {
    const { folder, share, outside, expectUntouched } = await onHost();
    const { guest } = serve(folder);
    const inner = await guest.lookup(await guest.lookup(ROOT, "sub"), "b.txt");
    const nested = serve(await openNodeFolder(join(share, "sub"))).guest;
    fs.renameSync(join(share, "sub"), join(share, "old"));
    fs.symlinkSync(outside, join(share, "sub"));
    await expect(guest.open(inner)).rejects.toThrow("ENOTDIR");
    await expect(nested.lookup(ROOT, "b.txt")).rejects.toThrow("ESTALE");
    expectUntouched();
  });

  test("pipes, devices and set-user-ID files", async () => {
    const { folder, share } = await onHost();
    const { guest } = serve(folder);
    execFileSync("mkfifo", [join(share, "pipe")]);
    await expect(guest.lookup(ROOT, "pipe")).rejects.toThrow("ENOENT");
    await expect(guest.call("makeNode", ROOT, 0o6_0666, 0x800, 0n, "disk")).rejects.toThrow("EPERM");
    await guest.setAttributes((await guest.create(ROOT, "program", 0o6755)).node, { mode: 0o6755 });
    expect(fs.statSync(join(share, "program")).mode & 0o7777).toBe(0o755);
  });

  test("any sequence of malformed requests, each of which gets a well-formed answer", async () => {
    const { folder, expectUntouched } = await onHost();
    const { server } = serve(folder);
    const field = fc.oneof(
      fc.constantFrom(0, 1, 2, 0o777, 0xffff_ffff, 0n, 1n, 2n, 2n ** 64n - 1n),
      fc.constantFrom("..", "sub", "a.txt", "b.txt", "door", "../outside", "../outside/b.txt"),
      fc.uint8Array({ maxLength: 90 }),
    );
    const request = fc.tuple(
      fc.constantFrom(0, ...Object.values(OPCODE)),
      fc.nat(4),
      fc.array(field, { maxLength: 7 }),
    );
    const property = fc.asyncProperty(
      request,
      fc.constantFrom(0, 16, 200, 4096),
      async ([opcode, node, fields], room) => {
        const reply = Buffer.concat(await server.answer(fuseRequest(opcode, node, ...fields), room));
        return reply.length <= room && (reply.length === 0 || reply.readUInt32LE() === reply.length);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 5000 });
    expectUntouched();
  });
});

test("a file or a missing path is refused by name", async () => {
  const { share } = await onHost();
  await expect(openNodeFolder(join(share, "a.txt"))).rejects.toThrow("a.txt: is not a folder");
  await expect(openNodeFolder(join(share, "absent"))).rejects.toThrow(/absent: no such/);
});
