/** The fewest insertions, deletions and replacements between two strings. A replacement costs `replacing`. */
export function editDistance(a, b, replacing) {
  let [above, row] = [Uint32Array.from({ length: b.length + 1 }, (_, index) => index), new Uint32Array(b.length + 1)];
  for (let i = 1; i <= a.length; i++) {
    row[0] = i;
    const code = a.charCodeAt(i - 1);
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(above[j] + 1, row[j - 1] + 1, above[j - 1] + (code === b.charCodeAt(j - 1) ? 0 : replacing));
    }
    [above, row] = [row, above];
  }
  return above[b.length];
}

/** The nodes of a tree `{label, text, children}` with children first, each with the place of its leftmost leaf. */
export function flatten(tree, nodes = []) {
  const leaf = nodes.length;
  for (const child of tree.children ?? []) flatten(child, nodes);
  nodes.push({ label: tree.label, text: tree.text ?? "", leaf });
  return nodes;
}

function relabelling(a, b) {
  return a.label === b.label ? editDistance(a.text, b.text, 1) / Math.max(1, a.text.length, b.text.length) : 1;
}

/** The edit distance of two flattened trees, by the algorithm of Zhang and Shasha. */
export function treeDistance(left, right) {
  const keyRoots = (nodes) =>
    [...new Map(nodes.map((node, index) => [node.leaf, index])).values()].sort((a, b) => a - b);
  const trees = left.map(() => new Float64Array(right.length));
  const rightRoots = keyRoots(right);
  for (const leftRoot of keyRoots(left)) {
    for (const rightRoot of rightRoots) compareForests(left, leftRoot, right, rightRoot, trees);
  }
  return trees[left.length - 1][right.length - 1];
}

function compareForests(left, leftRoot, right, rightRoot, trees) {
  const [top, side] = [left[leftRoot].leaf, right[rightRoot].leaf];
  const forests = [Array.from({ length: rightRoot - side + 2 }, (_, count) => count)];
  for (let i = top; i <= leftRoot; i++) {
    const [above, row] = [forests.at(-1), [forests.length]];
    for (let j = side; j <= rightRoot; j++) {
      const column = j - side;
      const areTrees = left[i].leaf === top && right[j].leaf === side;
      const paired = areTrees
        ? above[column] + relabelling(left[i], right[j])
        : forests[left[i].leaf - top][right[j].leaf - side] + trees[i][j];
      row.push(Math.min(paired, above[column + 1] + 1, row[column] + 1));
      if (areTrees) trees[i][j] = row.at(-1);
    }
    forests.push(row);
  }
}
