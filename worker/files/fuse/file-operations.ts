/** Requests about the contents and attributes of files. */

import { KIB } from "../../bus/layout.ts";
import { type Attributes, FolderError, type FolderFile, PERMISSION_BITS, statIfPresent } from "../folder.ts";
import { checkWritable, childPath, type Operation, replyWithEntry, type Session } from "./session.ts";

export const LARGEST_TRANSFER = 512 * KIB;

const OPEN = { accessMode: 0o3, exclusive: 0o200, truncate: 0o1000 } as const;
const SET = { mode: 1 << 0, size: 1 << 3, modified: 1 << 5, handle: 1 << 6 } as const;
const LARGEST_FILE = 2 ** 50;

function checkedOffset(offset: number): number {
  if (offset > LARGEST_FILE) throw new FolderError("EFBIG");
  return offset;
}

/** A file that was removed while open has no path. */
function attributesOf({ folder, nodes, handles }: Session, node: number): Promise<Attributes> {
  const orphan = nodes.removedName(node) === undefined ? undefined : handles.openFileOf(node);
  return orphan ? orphan.stat() : folder.stat(nodes.pathOf(node));
}

async function truncate({ folder, nodes }: Session, node: number, size: number): Promise<void> {
  const file = await folder.open(nodes.pathOf(node), { writable: true });
  await file.resize(size).finally(() => file.close());
}

async function closingOnFailure(file: FolderFile, work: () => Promise<unknown>): Promise<void> {
  try {
    await work();
  } catch (error) {
    await file.close();
    throw error;
  }
}

export const getAttributes: Operation = async (session, request, reply) =>
  reply.status(await attributesOf(session, request.node), request);

/** Owners and times of access are not kept. */
export const setAttributes: Operation = async (session, request, reply) => {
  checkWritable(session);
  const valid = request.u32();
  const handle = request.skip(4).u64();
  const size = request.u64();
  const seconds = request.skip(16).i64();
  const nanoseconds = request.skip(12).u32();
  const mode = request.skip(4).u32();
  if (valid & SET.size) {
    const file = valid & SET.handle ? await session.handles.file(handle, { writing: true }) : undefined;
    await (file?.resize(checkedOffset(size)) ?? truncate(session, request.node, checkedOffset(size)));
  }
  if (valid & (SET.mode | SET.modified) && session.nodes.removedName(request.node) === undefined) {
    await session.folder.change(session.nodes.pathOf(request.node), {
      mode: valid & SET.mode ? mode & PERMISSION_BITS : undefined,
      modified: valid & SET.modified ? seconds * 1000 + nanoseconds / 1e6 : undefined,
    });
  }
  reply.status(await attributesOf(session, request.node), request);
};

export const open: Operation = async (session, request, reply) => {
  const { folder, nodes, handles } = session;
  const writable = (request.u32() & OPEN.accessMode) !== 0;
  if (writable) checkWritable(session);
  handles.checkRoom();
  const file = await folder.open(nodes.pathOf(request.node), { writable });
  reply.opened(handles.add(request.node, writable, file));
};

export const create: Operation = async (session, request, reply) => {
  checkWritable(session);
  const { folder, handles } = session;
  const flags = request.u32();
  const mode = request.u32() & PERMISSION_BITS;
  const name = request.skip(8).name();
  const path = childPath(session, request.node, name);
  handles.checkRoom();
  const reuses = !(flags & OPEN.exclusive) && (await statIfPresent(folder, path));
  const file = await (reuses ? folder.open(path, { writable: true }) : folder.createFile(path, mode));
  await closingOnFailure(file, async () => {
    if (reuses && flags & OPEN.truncate) await file.resize(0);
    reply.opened(handles.add(await replyWithEntry(session, request, name, reply), true, file));
  });
};

export const read: Operation = async ({ handles }, request, reply) => {
  const file = await handles.file(request.u64());
  const offset = checkedOffset(request.u64());
  const data = new Uint8Array(Math.min(request.u32(), LARGEST_TRANSFER));
  reply.bytes(data.subarray(0, await file.read(offset, data)));
};

export const write: Operation = async (session, request, reply) => {
  checkWritable(session);
  const file = await session.handles.file(request.u64(), { writing: true });
  const offset = checkedOffset(request.u64());
  const size = request.u32();
  await file.write(offset, request.skip(20).bytes(size));
  reply.u32(size, 0);
};

export const sync: Operation = async ({ handles }, request) => (await handles.file(request.u64())).flush();

export const release: Operation = ({ handles }, request) => handles.release(request.u64());
