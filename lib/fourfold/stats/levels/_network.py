"""The exact tail of an r×c table's probability given its margins, by a network algorithm (Mehta and Patel 1983).

A table's probability falls as its length, Σ ln x! over the cells, rises. The columns are filled one at a time. A node
is the row totals that are left, in falling order. A path is a length so far, with the probability of all the partial
tables that reach a node with that length. A path goes on only while its node's shortest and longest ways to the end
leave it in doubt whether the whole table reaches the threshold.

Throughout, `rows` and `columns` are a table's totals, and `log_factorials[x]` is ln x!.
"""

from math import exp, inf, log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fourfold.stats._answer import Floats
from fourfold.stats._kernel import inlined, kernel, routine

Integers = NDArray[np.int64]

_MOST_PATHS = 2**19
"""The most paths that there may be after any one column. With their nodes and hash tables they take about 60 MB."""
_MOST_STEPS = 10**8
"""The most work that one table may take, counted in cells tried and paths extended."""

_PATH_CAPACITIES = (2**12, 2**15, _MOST_PATHS)
"""The numbers of paths that a column is tried with in turn, so that a small table clears little memory."""
_PATHS_PER_NODE = 4
"""The ratio of the room for paths to the room for nodes."""
_NO_ROOM = -1
"""What stands for the number of new paths when they, or their nodes, do not fit."""
_LENGTH_GRAIN = 2.0**30
"""Lengths that agree when multiplied by this and rounded are one path."""
_LEAST_GAIN = 1e-8
"""A move that shortens a table by less than this may be rounding."""
_NEGLIGIBLE = 45.0
"""A cell's extreme values are skipped where, together, they are e to this power less likely than the observed table."""
_UNDERFLOW = 750.0
"""A probability below e to minus this power is 0 as a float."""
_HASH_MULTIPLIER = 0x2545F4914F6CDD1D


class _Paths(NamedTuple):
    """The paths that are still in doubt after some columns are filled, and the nodes that they reach."""

    node_totals: Integers
    """The row totals that are left at each node, with shape `(nodes, rows)`."""
    nodes: Integers
    """Each path's node, as a position in `node_totals`."""
    lengths: Floats
    chances: Floats

    @classmethod
    def empty(cls, capacity: int, row_count: int) -> "_Paths":
        """Return unfilled arrays with room for `capacity` paths."""
        node_totals = np.empty((capacity // _PATHS_PER_NODE, row_count), np.int64)
        return cls(node_totals, np.empty(capacity, np.int64), np.empty(capacity), np.empty(capacity))

    def first_in_order(self, count: int) -> "_Paths":
        """Return the first `count` paths, sorted by node and then by length."""
        order = np.lexsort((self.lengths[:count], self.nodes[:count]))
        return _Paths(self.node_totals, self.nodes[order], self.lengths[order], self.chances[order])


def tail(rows: Integers, columns: Integers, threshold: float, log_factorials: Floats) -> float | None:
    """Return the probability, given these row and column totals, that a table's Σ ln x! is at least `threshold`.

    The sum is over the cells x, and `log_factorials[x]` is ln x!. The totals must be positive, with `rows` in falling
    order and `columns` in rising order. It is quickest if the rows are the fewer. Return None if the sum needs more
    than `_MOST_STEPS` steps, or more room than `_MOST_PATHS` paths have.
    """
    # A table's log probability is this less its length.
    log_constant = log_factorials[rows].sum() + log_factorials[columns].sum() - log_factorials[rows.sum()]
    depth = min(threshold - log_constant, _UNDERFLOW) + _NEGLIGIBLE
    paths = _Paths(node_totals=rows[None], nodes=np.zeros(1, np.int64), lengths=np.zeros(1), chances=np.ones(1))
    p_value = 0.0
    steps_allowed = _MOST_STEPS
    for column in range(len(columns) - 1):
        for capacity in _PATH_CAPACITIES:
            new_paths = _Paths.empty(capacity, len(rows))
            in_tail, path_count, steps_left = _fill_column(
                *paths, *new_paths, columns[column:], threshold, depth, log_factorials, steps_allowed
            )
            if steps_left < 0:
                return None
            if path_count != _NO_ROOM:
                break
        if path_count == _NO_ROOM:
            return None
        p_value += in_tail
        steps_allowed = steps_left
        if path_count == 0:
            break
        paths = new_paths.first_in_order(path_count)
    return min(p_value, 1.0)


@inlined
def _log_choose(n: int, x: int, log_factorials: Floats) -> float:
    """Return the logarithm of the binomial coefficient C(n, x)."""
    log_ways: float = log_factorials[n] - log_factorials[x] - log_factorials[n - x]
    return log_ways


@inlined
def _first_at_least(lengths: Floats, start: int, stop: int, length: float) -> int:
    """Return the first position in the rising `lengths[start:stop]` that holds at least `length`, or else `stop`."""
    while start < stop:
        middle = (start + stop) >> 1
        if lengths[middle] < length:
            start = middle + 1
        else:
            stop = middle
    return start


@routine
def _length_upper_bound(rows: Integers, columns: Integers, log_factorials: Floats) -> float:
    """Return an upper bound on the length, Σ ln x! over the cells, of any table with these totals.

    It is the smaller of two bounds: each column packed into the largest rows, and each row into the largest columns.
    `rows` must be in falling order, and `columns` in rising order.
    """
    by_column = 0.0
    for j in range(len(columns)):
        unplaced = columns[j]
        for i in range(len(rows)):
            cell = min(unplaced, rows[i])
            by_column += log_factorials[cell]
            unplaced -= cell
    by_row = 0.0
    for i in range(len(rows)):
        unplaced = rows[i]
        for j in range(len(columns) - 1, -1, -1):
            cell = min(unplaced, columns[j])
            by_row += log_factorials[cell]
            unplaced -= cell
    return float(min(by_column, by_row))


@routine
def _shorten_by_cycle(table: Integers, column_count: int, log_factorials: Floats, costs: Floats) -> bool:
    """Shorten a table in place by a cycle of rows that each pass a subject to the next. Return whether there was one.

    To shorten a table is to lower Σ ln x! over its cells, which makes it likelier. A subject keeps its column, so the
    margins stay as they are. The cycle is sought by Bellman and Ford's method. `table` has its columns along the first
    axis, then two lines of scratch. `costs` is scratch, one for each row.
    """
    row_count = len(costs)
    # The row from which each row most cheaply gets a subject, and the column in which it does.
    giver_of = table[column_count]
    column_of = table[column_count + 1]
    for i in range(row_count):
        costs[i] = 0.0
    last_improved = -1
    for _ in range(row_count):
        last_improved = -1
        for j in range(column_count):
            giver = 0
            cost_of_giving = inf
            for i in range(row_count):
                if table[j, i] > 0:
                    cost = costs[i] - (log_factorials[table[j, i]] - log_factorials[table[j, i] - 1])
                    if cost < cost_of_giving:
                        giver = i
                        cost_of_giving = cost
            for i in range(row_count):
                cost = cost_of_giving + (log_factorials[table[j, i] + 1] - log_factorials[table[j, i]])
                if cost < costs[i] - _LEAST_GAIN:
                    costs[i] = cost
                    giver_of[i] = giver
                    column_of[i] = j
                    last_improved = i
        if last_improved < 0:
            return False

    # Costs that still fall mean a cycle, and going back through this many givers is sure to land on it.
    row_on_cycle = last_improved
    for _ in range(row_count):
        row_on_cycle = giver_of[row_on_cycle]
    taker = row_on_cycle
    while True:
        table[column_of[taker], taker] += 1
        table[column_of[taker], giver_of[taker]] -= 1
        taker = giver_of[taker]
        if taker == row_on_cycle:
            return True


@routine
def _shortest_length(
    rows: Integers, columns: Integers, log_factorials: Floats, table: Integers, costs: Floats
) -> float:
    """Return the length Σ ln x! of the likeliest table with these totals. `table` and `costs` are scratch.

    The search starts from the rounded expected counts. The length is convex, so a table that no cycle shortens is the
    shortest.
    """
    row_count = len(rows)
    column_count = len(columns)
    last_column = column_count - 1
    # Start with everyone in the last column, and move each other column's share out of it.
    subjects = 0
    for i in range(row_count):
        table[last_column, i] = rows[i]
        subjects += rows[i]
    for j in range(last_column):
        unplaced = columns[j]
        pool = subjects
        for i in range(row_count):
            left_in_row = table[last_column, i]
            cell = int(unplaced * left_in_row / max(pool, 1) + 0.5)
            table[j, i] = cell
            table[last_column, i] = left_in_row - cell
            unplaced -= cell
            pool -= left_in_row
        subjects -= columns[j]

    while _shorten_by_cycle(table, column_count, log_factorials, costs):
        pass
    length = 0.0
    for j in range(column_count):
        for i in range(row_count):
            length += log_factorials[table[j, i]]
    return length


@routine
def _length_lower_bound(
    rows: Integers, columns: Integers, subjects: int, log_factorials: Floats, slope: Floats, offset: Floats
) -> float:
    """Return a lower bound on a table's length, and fill `slope` and `offset`, which let the bound be tightened.

    The length is Σ ln x! over the cells x. With expected counts E, Σ x ln E is the same in every table. So a length is
    at least that sum plus each cell's least ln x! − x ln E, which is at x = ⌊E⌋. Putting x in row i of the first column
    adds ln x! − x slope[i] − offset[i].
    """
    bound = 0.0
    for i in range(len(rows)):
        if rows[i] > 0:
            # The first column comes last, so that its slope and offset are the ones that remain.
            for j in range(len(columns) - 1, -1, -1):
                expected = rows[i] * columns[j] / subjects
                slope[i] = log(expected)
                offset[i] = log_factorials[int(expected)] - int(expected) * slope[i]
                bound += offset[i] + expected * slope[i]
    return bound


@inlined
def _take_column(rows: Integers, cells: Integers, last_row: int, log_factorials: Floats, child: Integers) -> float:
    """Return the length Σ ln x! of a column that has these `cells` as far as `last_row`, and 0 below.

    `child` is filled with the node that the column leads to: the row totals that are left, in falling order.
    """
    length = 0.0
    for i in range(len(rows)):
        cell = cells[i] if i <= last_row else 0
        length += log_factorials[cell]
        left_in_row = rows[i] - cell
        # An insertion sort.
        position = i
        while position > 0 and child[position - 1] < left_in_row:
            child[position] = child[position - 1]
            position -= 1
        child[position] = left_in_row
    return length


@inlined
def _node_slot(node_in_slot: Integers, node_totals: Integers, wanted: Integers) -> int:
    """Return the slot of the nodes' hash table that holds the node with the `wanted` totals, or is empty for it."""
    key = 0
    for i in range(len(wanted)):
        key = (key + wanted[i]) * _HASH_MULTIPLIER
    slot = key >> 32
    while True:
        slot = (slot + 1) & (len(node_in_slot) - 1)
        node = node_in_slot[slot] - 1
        matching = 0
        while node >= 0 and matching < len(wanted) and node_totals[node, matching] == wanted[matching]:
            matching += 1
        if node < 0 or matching == len(wanted):
            return slot


@inlined
def _path_slot(path_in_slot: Integers, nodes: Integers, lengths: Floats, node: int, length: float) -> int:
    """Return the slot of the paths' hash table that holds the path with this node and length, or is empty for it."""
    rounded = int(length * _LENGTH_GRAIN + 0.5)
    slot = ((node * _HASH_MULTIPLIER + rounded) * _HASH_MULTIPLIER) >> 32
    while True:
        slot = (slot + 1) & (len(path_in_slot) - 1)
        path = path_in_slot[slot] - 1
        if path < 0 or (nodes[path] == node and int(lengths[path] * _LENGTH_GRAIN + 0.5) == rounded):
            return slot


@kernel
def _fill_column(
    node_totals: Integers,
    nodes: Integers,
    lengths: Floats,
    chances: Floats,
    new_node_totals: Integers,
    new_nodes: Integers,
    new_lengths: Floats,
    new_chances: Floats,
    columns: Integers,
    threshold: float,
    depth: float,
    log_factorials: Floats,
    steps_left: int,
) -> tuple[float, int, int]:
    """Extend paths by every way to fill the first of the remaining `columns`.

    A path stands for partly filled tables that have the same row totals left, and the same length Σ ln x! so far. A
    node is one such set of remaining totals, and `steps_left` is what remains of the budget of work.

    A whole table is in the tail if its length reaches `threshold`. The first four arguments are `_Paths` sorted by node
    and length, and the next four are the `_Paths` to fill. Tables with a probability below about e^−`depth` may be
    skipped.

    Return the probability that is now known to be in the tail, the number of new paths (or `_NO_ROOM`), and the steps
    that are left (below 0 if they ran out).
    """
    row_count = node_totals.shape[1]
    column_total = columns[0]
    later_columns = columns[1:]
    in_tail = 0.0

    # The new paths and nodes. Each has an open hash table, whose slots hold positions counted from 1, or 0 if empty.
    path_capacity = len(new_nodes)
    node_capacity = len(new_node_totals)
    path_count = 0
    node_count = 0
    path_in_slot = np.zeros(2 * path_capacity, np.int64)
    node_in_slot = np.zeros(2 * node_capacity, np.int64)
    # For each new node: the least that the later columns can add to a length, and a bound on the most.
    shortest = np.empty(node_capacity)
    longest = np.empty(node_capacity)

    # For each path: the probability of it and the longer paths of its node together.
    chance_from = np.empty(len(nodes) + 1)
    # For each row: its cell in this column, and the last value to try there.
    cells = np.empty(row_count, np.int64)
    last_value = np.empty(row_count, np.int64)
    # For each row, what the rows above it leave of this column's total, and of all the subjects.
    unplaced = np.empty(row_count + 1, np.int64)
    pool = np.empty(row_count + 1, np.int64)
    # For each row, given the cells above it: their Σ ln C(row total, cell), and a lower bound on the length to come.
    log_ways = np.empty(row_count + 1)
    lower_bound = np.empty(row_count + 1)
    # Space for the routines to fill.
    slope = np.empty(row_count)
    offset = np.empty(row_count)
    child = np.empty(row_count, np.int64)
    scratch_table = np.empty((len(columns) + 1, row_count), np.int64)
    scratch_costs = np.empty(row_count)

    stop = 0
    while stop < len(nodes):
        # Take the next node, whose paths run from `start` to `stop`.
        start = stop
        rows = node_totals[nodes[start]]
        while stop < len(nodes) and nodes[stop] == nodes[start]:
            stop += 1
        chance_from[stop] = 0.0
        for path in range(stop - 1, start - 1, -1):
            chance_from[path] = chance_from[path + 1] + chances[path]
        pool[row_count] = 0
        length_of_whole_rows = 0.0
        for i in range(row_count - 1, -1, -1):
            pool[i] = pool[i + 1] + rows[i]
            length_of_whole_rows += log_factorials[rows[i]]
        lower_bound[0] = _length_lower_bound(rows, columns, pool[0], log_factorials, slope, offset)
        log_ways[0] = 0.0
        unplaced[0] = column_total
        log_all_ways = _log_choose(pool[0], column_total, log_factorials)

        # Go depth first through the column's cells, leaving a branch as soon as all its tables fall on one side.
        i = 0
        entering_row = True
        while i >= 0:
            if entering_row:
                # By Hoeffding's inequality, the values further from the mean have a probability below 2e^−depth.
                mean = unplaced[i] * rows[i] / pool[i]
                width = sqrt(depth * min(unplaced[i], rows[i]) / 2)
                first_value = max(unplaced[i] - pool[i + 1], max(int(mean - width), 0))
                last_value[i] = min(min(unplaced[i], rows[i]), int(mean + width))
                cells[i] = first_value - 1
                entering_row = False

            # Try this row's next value, or go back up if it has none.
            cells[i] += 1
            cell = cells[i]
            if cell > last_value[i]:
                i -= 1
                continue
            steps_left -= 1
            if steps_left < 0:
                return in_tail, path_count, steps_left
            unplaced[i + 1] = unplaced[i] - cell
            log_ways[i + 1] = log_ways[i] + _log_choose(rows[i], cell, log_factorials)
            lower_bound[i + 1] = lower_bound[i] + log_factorials[cell] - cell * slope[i] - offset[i]
            # The length to come if what is left of each row fell in one cell, as it does when one column remains.
            upper_bound = length_of_whole_rows - log_ways[i + 1]

            none_in_tail = lengths[stop - 1] + upper_bound < threshold
            if none_in_tail:
                continue
            all_in_tail = lengths[start] + lower_bound[i + 1] >= threshold
            if pool[i + 1] > 0 and not all_in_tail:
                i += 1
                entering_row = True
                continue
            chance = exp(log_ways[i + 1] + _log_choose(pool[i + 1], unplaced[i + 1], log_factorials) - log_all_ways)
            if all_in_tail:
                in_tail += chance * chance_from[start]
                continue
            if len(later_columns) == 1:
                in_tail += chance * chance_from[_first_at_least(lengths, start, stop, threshold - upper_bound)]
                continue

            # The column is full, and some paths may still be in doubt. Find or add the node that it leads to.
            column_length = _take_column(rows, cells, i, log_factorials, child)
            slot = _node_slot(node_in_slot, new_node_totals, child)
            node = node_in_slot[slot] - 1
            if node < 0:
                if node_count == node_capacity:
                    return in_tail, _NO_ROOM, steps_left
                node = node_count
                node_count += 1
                node_in_slot[slot] = node + 1
                for row in range(row_count):
                    new_node_totals[node, row] = child[row]
                shortest[node] = _shortest_length(child, later_columns, log_factorials, scratch_table, scratch_costs)
                longest[node] = _length_upper_bound(child, later_columns, log_factorials)
                steps_left -= row_count * row_count * len(later_columns)

            # The long paths are sure to end in the tail and the short ones cannot. Those in between go on.
            first_sure = _first_at_least(lengths, start, stop, threshold - column_length - shortest[node])
            first_in_doubt = _first_at_least(lengths, start, first_sure, threshold - column_length - longest[node])
            in_tail += chance * chance_from[first_sure]
            for path in range(first_in_doubt, first_sure):
                steps_left -= 1
                length = lengths[path] + column_length
                slot = _path_slot(path_in_slot, new_nodes, new_lengths, node, length)
                new_path = path_in_slot[slot] - 1
                if new_path < 0:
                    if path_count == path_capacity:
                        return in_tail, _NO_ROOM, steps_left
                    new_path = path_count
                    path_count += 1
                    path_in_slot[slot] = new_path + 1
                    new_nodes[new_path] = node
                    new_lengths[new_path] = length
                    new_chances[new_path] = 0.0
                new_chances[new_path] += chance * chances[path]
    return in_tail, path_count, steps_left
