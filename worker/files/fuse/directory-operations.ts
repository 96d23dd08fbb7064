/** Requests about the names in directories. */

import { type Attributes, FolderError, PERMISSION_BITS, statIfPresent } from "../folder.ts";
import { LARGEST_TRANSFER } from "./file-operations.ts";
import { checkWritable, childPath, type Operation, replyWithEntry, type Session } from "./session.ts";
import { FILE_TYPE, type Reply, type Request } from "./wire.ts";

const TYPE_BITS = 0o17_0000;
const TYPE_SHIFT = 12;
const NO_REPLACE = 1;
const DOTS = [".", ".."];
const ENTRY_SIZE = 128;
const DIRENT_SIZE = 24;
const DIRENT_ALIGNMENT = 8;
const LONGEST_LINK = 4095;

export const lookup: Operation = (session, request, reply) =>
  replyWithEntry(session, request, request.name(), reply);

export const readLink: Operation = async ({ folder, nodes }, request, reply) =>
  reply.bytes(new TextEncoder().encode(await folder.readLink(nodes.pathOf(request.node))));

/** The target is only text here. It is the guest that follows it, within its own files. */
export const symbolicLink: Operation = async (session, request, reply) => {
  checkWritable(session);
  const name = request.name();
  const target = request.text();
  if (target.length > LONGEST_LINK) throw new FolderError("ENAMETOOLONG");
  await session.folder.createLink(childPath(session, request.node, name), target);
  await replyWithEntry(session, request, name, reply);
};

/** Devices, pipes and sockets are refused. */
export const makeNode: Operation = async (session, request, reply) => {
  checkWritable(session);
  const mode = request.u32();
  const name = request.skip(12).name();
  if ((mode & TYPE_BITS) !== FILE_TYPE.file) throw new FolderError("EPERM");
  const file = await session.folder.createFile(
    childPath(session, request.node, name),
    mode & PERMISSION_BITS,
  );
  await file.close();
  await replyWithEntry(session, request, name, reply);
};

export const makeDirectory: Operation = async (session, request, reply) => {
  checkWritable(session);
  const mode = request.u32() & PERMISSION_BITS;
  const name = request.skip(4).name();
  await session.folder.createDirectory(childPath(session, request.node, name), mode);
  await replyWithEntry(session, request, name, reply);
};

async function remove(session: Session, request: Request, wantsDirectory: boolean): Promise<void> {
  checkWritable(session);
  const name = request.name();
  const path = childPath(session, request.node, name);
  const isDirectory = (await session.folder.stat(path)).kind === "directory";
  if (isDirectory !== wantsDirectory) throw new FolderError(isDirectory ? "EISDIR" : "ENOTDIR");
  await session.folder.remove(path);
  session.nodes.removed(request.node, name);
}

export const unlink: Operation = (session, request) => remove(session, request, false);

export const removeDirectory: Operation = (session, request) => remove(session, request, true);

async function move(session: Session, request: Request, newParent: number, flags: number): Promise<void> {
  checkWritable(session);
  const [name, newName] = [request.name(), request.name()];
  const target = childPath(session, newParent, newName);
  if (flags & ~NO_REPLACE) throw new FolderError("EINVAL");
  if (flags && (await statIfPresent(session.folder, target))) throw new FolderError("EEXIST");
  await session.folder.rename(childPath(session, request.node, name), target);
  session.nodes.renamed(request.node, name, newParent, newName);
}

export const rename: Operation = (session, request) => move(session, request, request.u64(), 0);

export const rename2: Operation = (session, request) => {
  const [newParent, flags] = [request.u64(), request.u32()];
  return move(session, request.skip(4), newParent, flags);
};

export const openDirectory: Operation = async ({ folder, nodes, handles }, request, reply) => {
  handles.checkRoom();
  if ((await folder.stat(nodes.pathOf(request.node))).kind !== "directory") throw new FolderError("ENOTDIR");
  reply.opened(handles.add(request.node, false));
};

/** An entry that has gone since the listing, or that can't be looked at, is left out. */
function listedAttributes(
  { folder, nodes }: Session,
  directory: number,
  name: string,
): Promise<Attributes | undefined> {
  const path = nodes.pathOf(directory);
  const dotted = name === "." ? path : path.slice(0, -1);
  return folder.stat(DOTS.includes(name) ? dotted : [...path, name]).catch(() => undefined);
}

async function list(session: Session, request: Request, reply: Reply, withEntries: boolean): Promise<void> {
  const { folder, nodes, handles } = session;
  const handle = handles.get(request.u64());
  const first = request.u64();
  const room = Math.min(request.u32(), LARGEST_TRANSFER);
  if (first === 0 || !handle.names)
    handle.names = [...DOTS, ...(await folder.list(nodes.pathOf(handle.node)))];
  for (let index = first; index < handle.names.length; index++) {
    const name = handle.names[index];
    const encoded = new TextEncoder().encode(name);
    const padding = -encoded.length & (DIRENT_ALIGNMENT - 1);
    if (reply.length + (withEntries ? ENTRY_SIZE : 0) + DIRENT_SIZE + encoded.length + padding > room) return;
    const attributes = await listedAttributes(session, handle.node, name);
    if (!attributes) continue;
    if (withEntries)
      reply.entry(DOTS.includes(name) ? 0 : nodes.remember(handle.node, name), attributes, request);
    reply.u64(attributes.id, index + 1).u32(encoded.length, FILE_TYPE[attributes.kind] >> TYPE_SHIFT);
    reply.bytes(encoded).zeros(padding);
  }
}

export const readDirectory: Operation = (session, request, reply) => list(session, request, reply, false);

export const readDirectoryPlus: Operation = (session, request, reply) => list(session, request, reply, true);
