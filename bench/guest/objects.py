"""Objects, generators, dictionaries, sorting and long integers."""


class Node:
    def __init__(self, key):
        self.key, self.left, self.right = key, None, None

    def insert(self, key):
        side = "left" if key < self.key else "right"
        child = getattr(self, side)
        if child is None:
            setattr(self, side, Node(key))
        else:
            child.insert(key)

    def __iter__(self):
        yield from self.left or ()
        yield self.key
        yield from self.right or ()


def queens(size, placed=()):
    if len(placed) == size:
        return 1
    safe = (
        column
        for column in range(size)
        if all(abs(column - other) not in (0, len(placed) - row) for row, other in enumerate(placed))
    )
    return sum(queens(size, (*placed, column)) for column in safe)


words = [f"{pow(index, 5, 1_000_003):x}" for index in range(12_000)]
tree = Node("8")
groups = {}
for word in words:
    tree.insert(word)
    groups.setdefault("".join(sorted(word)), []).append(word)
print(list(tree) == sorted([*words, "8"]), len(groups), queens(8), pow(3, 1 << 600, 10**300 + 7) % 1_000_003)
