/** A folder as it now is, in the form of a pack. */

import type { RandomAccessFile } from "../../block/file.ts";
import { readOnlyFile } from "../../block/file-views.ts";
import { encodeCatalogue } from "./catalogue.ts";
import type { Tree, TreeNode } from "./tree.ts";

/** The catalogue, or the bytes of one file. */
interface Piece {
  readonly size: number;
  read(offset: number, target: Uint8Array): Promise<void> | void;
}

type NodeReader = (node: TreeNode, offset: number, target: Uint8Array) => Promise<void>;

/** Reading in order finds each piece in one step. */
function joined(name: string, pieces: readonly Piece[]): RandomAccessFile {
  let latest = { index: 0, start: 0 };
  async function read(offset: number, target: Uint8Array): Promise<void> {
    let { index, start } = offset < latest.start ? { index: 0, start: 0 } : latest;
    for (let done = 0; done < target.length; start += pieces[index++].size) {
      const within = offset + done - start;
      if (within >= pieces[index].size) continue;
      const part = target.subarray(done, done + pieces[index].size - within);
      latest = { index, start };
      await pieces[index].read(within, part);
      done += part.length;
    }
  }
  const size = pieces.reduce((total, piece) => total + piece.size, 0);
  return readOnlyFile({ name, size, read }, async () => {});
}

/**
 * The files are read on demand, so the folder must not change while the pack is in use. Entries keep their ids,
 * which a guest knows as inode numbers.
 */
export function repack(name: string, tree: Tree, read: NodeReader): RandomAccessFile {
  const files: Piece[] = [];
  let end = 0;
  const packed = Array.from(tree.walk(), ([entry, node]) => {
    if (entry.kind !== "file") return entry;
    files.push({ size: entry.size, read: (offset, target) => read(node, offset, target) });
    end += entry.size;
    return { ...entry, packedAt: end - entry.size };
  });
  const head = encodeCatalogue({ revision: 0, entries: packed });
  const catalogue: Piece = {
    size: head.length,
    read: (offset, target) => target.set(head.subarray(offset, offset + target.length)),
  };
  return joined(name, [catalogue, ...files]);
}
