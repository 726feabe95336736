/** The ways to walk a tree, all derived from one function that knows the children of each kind of node. */

export interface Traversal<T> {
  children(node: T): T[];
  /** The node with each child replaced. It is the same object when no child changes. */
  mapChildren(node: T, replace: (child: T) => T): T;
  /** Every distinct node, parents first. */
  descendants(root: T): ReadonlySet<T>;
}

/** @param rebuild Returns a node like the given one, with each child passed through `replace`. */
export function traversal<T>(rebuild: (node: T, replace: (child: T) => T) => T): Traversal<T> {
  function children(node: T): T[] {
    const found: T[] = [];
    rebuild(node, (child) => {
      found.push(child);
      return child;
    });
    return found;
  }

  function mapChildren(node: T, replace: (child: T) => T): T {
    let hasChanged = false;
    const rebuilt = rebuild(node, (child) => {
      const replacement = replace(child);
      hasChanged ||= replacement !== child;
      return replacement;
    });
    return hasChanged ? rebuilt : node;
  }

  function descendants(root: T): ReadonlySet<T> {
    const seen = new Set([root]);
    for (const node of seen) for (const child of children(node)) seen.add(child);
    return seen;
  }

  return { children, mapChildren, descendants };
}
