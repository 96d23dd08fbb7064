/** Finds the order, dominators and loops that Wasm's structured control flow needs. */

import type { Node } from "./region.ts";

/**
 * Gives the nodes in reverse postorder. An edge that enters a loop from its side cannot be written in Wasm,
 * so it is made to leave the region.
 */
export function structure(entry: Node): Node[] {
  const nodes = reversePostorder(entry);
  for (const node of nodes) {
    if (node.forwardEdgesIn > 1) {
      node.dominator?.merges.push(node);
    }
    for (const edge of node.edges) {
      const target = edge.node;
      if (!target) {
        continue;
      }
      if (target.order > node.order) {
        target.forwardEdgesIn++;
        target.dominator = commonDominator(target.dominator ?? node, node);
        target.predecessors.push(node);
      } else if (commonDominator(target, node) === target) {
        target.loop ??= new Set([target]);
        target.predecessors.push(node);
      } else {
        edge.node = undefined;
      }
    }
  }
  nodes.forEach(fillLoop);
  return nodes;
}

function reversePostorder(entry: Node): Node[] {
  const finished: Node[] = [];
  const seen = new Set<Node>();
  const visit = (node: Node | undefined): void => {
    if (node && !seen.has(node)) {
      seen.add(node);
      visit(node.taken?.node);
      visit(node.next?.node);
      finished.push(node);
    }
  };
  visit(entry);
  const nodes = finished.toReversed();
  nodes.forEach((node, order) => {
    node.order = order;
  });
  return nodes;
}

function commonDominator(first: Node, second: Node): Node {
  let [earlier, later] = [first, second];
  while (earlier !== later) {
    if (earlier.order > later.order) {
      [earlier, later] = [later, earlier];
    }
    later = later.dominator ?? earlier;
  }
  return earlier;
}

/** A loop holds whatever can reach one of its back edges without passing its header. */
function fillLoop(header: Node): void {
  const { loop } = header;
  for (const node of loop ?? []) {
    for (const predecessor of node.predecessors) {
      if (node !== header || predecessor.order >= header.order) {
        loop?.add(predecessor);
      }
    }
  }
}
