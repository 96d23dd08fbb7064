/** A FUSE 7.31 server for one folder. It leaves locks to the guest, and has no hard links or extended attributes. */

import { PAGE_SIZE } from "../../bus/layout.ts";
import { UserError } from "../../bus/user-error.ts";
import { codeOf, ERRNO, type Folder, FolderError, LONGEST_NAME } from "../folder.ts";
import * as directories from "./directory-operations.ts";
import * as files from "./file-operations.ts";
import { type Handle, Handles } from "./handles.ts";
import { Nodes } from "./nodes.ts";
import type { Operation, Session } from "./session.ts";
import { BLOCK_SIZE, OPCODE, REPLY_HEADER_SIZE, Reply, Request } from "./wire.ts";

export const LARGEST_REQUEST = files.LARGEST_TRANSFER + PAGE_SIZE;

const VERSION = { major: 7, minor: 31 } as const;
const FEATURE = { asyncRead: 0, bigWrites: 5, autoInvalidate: 12, readDirectoryPlus: 13, maximumPages: 22 };
const FEATURES = Object.values(FEATURE).reduce((mask, bit) => mask | (1 << bit), 0);
const TIME_GRANULARITY_NANOSECONDS = 1_000_000;
const UNANSWERED = new Set<number>([OPCODE.forget, OPCODE.batchForget, OPCODE.interrupt]);

export interface SavedSession {
  readonly nodes: ReturnType<Nodes["save"]>;
  readonly handles: Handle[];
}

const init: Operation = async (_session, request, reply) => {
  const [major, minor, readAhead, offered] = [request.u32(), request.u32(), request.u32(), request.u32()];
  if (major < VERSION.major || (major === VERSION.major && minor < VERSION.minor))
    throw new FolderError("EPROTO");
  reply.u32(VERSION.major, VERSION.minor, readAhead, offered & FEATURES, 0);
  reply
    .u32(files.LARGEST_TRANSFER, TIME_GRANULARITY_NANOSECONDS, files.LARGEST_TRANSFER / PAGE_SIZE)
    .zeros(32);
};

const statFilesystem: Operation = async ({ folder }, _request, reply) => {
  const { total, free } = await folder.space();
  const [blocks, freeBlocks] = [total, free].map((bytes) => Math.floor(bytes / BLOCK_SIZE));
  reply.u64(blocks, freeBlocks, freeBlocks, 0, 0).u32(BLOCK_SIZE, LONGEST_NAME, BLOCK_SIZE).zeros(28);
};

const batchForget: Operation = async ({ nodes }, request) => {
  const count = request.u32();
  request.skip(4);
  for (let index = 0; index < count; index++) nodes.forget(request.u64(), request.u64());
};

const OPERATIONS: Partial<Record<number, Operation>> = {
  [OPCODE.init]: init,
  [OPCODE.destroy]: ({ folder }) => folder.flush(),
  [OPCODE.statFilesystem]: statFilesystem,
  [OPCODE.forget]: async ({ nodes }, request) => nodes.forget(request.node, request.u64()),
  [OPCODE.batchForget]: batchForget,
  [OPCODE.getAttributes]: files.getAttributes,
  [OPCODE.setAttributes]: files.setAttributes,
  [OPCODE.open]: files.open,
  [OPCODE.create]: files.create,
  [OPCODE.read]: files.read,
  [OPCODE.write]: files.write,
  [OPCODE.sync]: files.sync,
  [OPCODE.flush]: async ({ handles }, request) => handles.get(request.u64()),
  [OPCODE.release]: files.release,
  [OPCODE.lookup]: directories.lookup,
  [OPCODE.readLink]: directories.readLink,
  [OPCODE.symbolicLink]: directories.symbolicLink,
  [OPCODE.link]: () => Promise.reject(new FolderError("EPERM")),
  [OPCODE.makeNode]: directories.makeNode,
  [OPCODE.makeDirectory]: directories.makeDirectory,
  [OPCODE.unlink]: directories.unlink,
  [OPCODE.removeDirectory]: directories.removeDirectory,
  [OPCODE.rename]: directories.rename,
  [OPCODE.rename2]: directories.rename2,
  [OPCODE.openDirectory]: directories.openDirectory,
  [OPCODE.readDirectory]: directories.readDirectory,
  [OPCODE.readDirectoryPlus]: directories.readDirectoryPlus,
  [OPCODE.syncDirectory]: ({ folder }) => folder.flush(),
  [OPCODE.releaseDirectory]: files.release,
};

/** Takes one request at a time. */
export class FuseServer {
  private session: Session;

  constructor(folder: Folder, readOnly: boolean, saved?: SavedSession) {
    this.session = startSession(folder, readOnly, saved);
  }

  /** Resolves to the pieces of an answer that fits in `room` bytes. Some requests have none. */
  async answer(message: Uint8Array, room: number): Promise<Uint8Array[]> {
    const request = new Request(message);
    let reply = new Reply();
    let errno = 0;
    try {
      if (request.opcode === OPCODE.init || request.opcode === OPCODE.destroy) await this.endSession();
      const operation = OPERATIONS[request.opcode];
      if (!operation) throw new FolderError("ENOSYS");
      await operation(this.session, request, reply);
      if (REPLY_HEADER_SIZE + reply.length > room) throw new FolderError("EINVAL");
    } catch (error) {
      reply = new Reply();
      errno = ERRNO[codeOf(error)];
    }
    if (UNANSWERED.has(request.opcode) || room < REPLY_HEADER_SIZE) return [];
    const header = new Reply().u32(REPLY_HEADER_SIZE + reply.length, -errno).u64(request.unique);
    return [...header.pieces, ...reply.pieces];
  }

  /** Open files are saved by name, so one that has lost its name can't be. */
  save(): SavedSession {
    const { folder, nodes, handles } = this.session;
    const saved = { nodes: nodes.save(), handles: handles.save() };
    for (const { node } of saved.handles) {
      const name = nodes.removedName(node);
      if (name === undefined) continue;
      throw new UserError(
        `a snapshot can't be saved while the guest holds open ${name}, which it has deleted from ${folder.name}`,
      );
    }
    return saved;
  }

  /** Closes the guest's files and forgets its nodes. */
  endSession(): Promise<void> {
    const { folder, readOnly, handles } = this.session;
    this.session = startSession(folder, readOnly);
    return handles.releaseAll();
  }
}

function startSession(folder: Folder, readOnly: boolean, saved?: SavedSession): Session {
  const nodes = new Nodes(saved?.nodes);
  return { folder, readOnly, nodes, handles: new Handles(folder, nodes, saved?.handles) };
}
