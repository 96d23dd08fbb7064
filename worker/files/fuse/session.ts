import { type Folder, FolderError, type FolderPath } from "../folder.ts";
import type { Handles } from "./handles.ts";
import type { Nodes } from "./nodes.ts";
import type { Reply, Request } from "./wire.ts";

/** What a guest's mount has to work with. */
export interface Session {
  readonly folder: Folder;
  readonly readOnly: boolean;
  readonly nodes: Nodes;
  readonly handles: Handles;
}

/** Carries out one kind of request, and adds its answer to `reply`. */
export type Operation = (session: Session, request: Request, reply: Reply) => Promise<unknown>;

export function checkWritable({ readOnly }: Session): void {
  if (readOnly) throw new FolderError("EROFS");
}

export function childPath({ nodes }: Session, parent: number, name: string): FolderPath {
  return [...nodes.pathOf(parent), name];
}

/** Tells the guest of an entry in the request's directory, and returns its node. */
export async function replyWithEntry(
  session: Session,
  request: Request,
  name: string,
  reply: Reply,
): Promise<number> {
  const attributes = await session.folder.stat(childPath(session, request.node, name));
  const node = session.nodes.remember(request.node, name);
  reply.entry(node, attributes, request);
  return node;
}
