//! The threshold orientation, for dense graphs whose left vertices arrive along paths of a tree.
//!
//! An edge with a light end is that end's. The edges between heavy vertices are handled in batches:
//! the deepest heavy vertex to arrive acts for all its ancestors, through one array with an entry
//! for each *column*. A column is a heavy right vertex and a stretch of time within which none of
//! its windows opens or closes. Uniform gaps give each vertex one column, which makes the array the
//! paper's A_u; non-uniform gaps give it at most β* − α* + 1, which makes it the arrays W_u,i.
//!
//! The edges of one left vertex in one column form a *cell*. To the induced-subgraph algorithm a
//! cell is one more left vertex with a single edge, so delay and expiry need no code here.

use std::ops::Range;

use super::{Edge, Side, Window};
use crate::util::NONE;
use crate::util::heap::Heap;
use crate::util::meter::{Growable, Meter, Metered};
use crate::util::rows::Rows;

/// The edges divided by the threshold, before any array is built.
#[derive(Debug)]
pub(crate) struct HeavyLight {
    /// Who is responsible for each edge; `None` if it is batched.
    pub(crate) sides: Vec<Option<Side>>,
    /// The right vertex and the window of each column, in ascending order.
    columns: Vec<(u32, Window)>,
    /// Each batched edge, and the columns that it covers.
    batched: Vec<(u32, Range<u32>)>,
}

impl HeavyLight {
    /// A vertex is heavy if it has more than `threshold` edges.
    pub(crate) fn new(edges: &[Edge], threshold: u32) -> HeavyLight {
        let vertices =
            edges.iter().map(|edge| edge.left.max(edge.right) as usize + 1).max().unwrap_or(0);
        let (mut left_degrees, mut right_degrees) = (vec![0; vertices], vec![0; vertices]);
        for edge in edges {
            left_degrees[edge.left as usize] += 1;
            right_degrees[edge.right as usize] += 1;
        }
        let side = |edge: &Edge| {
            if right_degrees[edge.right as usize] <= threshold {
                Some(Side::Right)
            } else if left_degrees[edge.left as usize] <= threshold {
                Some(Side::Left)
            } else {
                None
            }
        };
        let sides: Vec<_> = edges.iter().map(side).collect();

        let heavy = || (0..).zip(edges).filter(|&(id, _)| sides[id as usize].is_none());
        let cuts_of = |edge: &Edge| {
            [edge.window.lo.into(), u64::from(edge.window.hi) + 1].map(|at| (edge.right, at))
        };
        let mut cuts: Vec<_> = heavy().flat_map(|(_, edge)| cuts_of(edge)).collect();
        cuts.sort_unstable();
        cuts.dedup();
        let columns: Vec<_> = (cuts.iter().zip(cuts.iter().skip(1)))
            .filter(|(from, to)| from.0 == to.0)
            .map(|(from, to)| (from.0, Window { lo: from.1 as u32, hi: (to.1 - 1) as u32 }))
            .collect();
        let column_at = |cut| {
            columns.partition_point(|&(right, window)| (right, window.lo.into()) < cut) as u32
        };
        let batched = heavy()
            .map(|(id, edge)| (id, column_at(cuts_of(edge)[0])..column_at(cuts_of(edge)[1])));
        HeavyLight { batched: batched.collect(), sides, columns }
    }

    /// The length of an array, which is what a batched arrival costs.
    pub(crate) fn columns(&self) -> usize {
        self.columns.len()
    }

    /// The entries of all the cells, which is what the batches cost to build and keep.
    pub(crate) fn weight(&self) -> usize {
        self.batched.iter().map(|(_, columns)| columns.len()).sum()
    }
}

#[derive(Clone, Copy, Debug)]
struct BatchCell {
    column: u32,
    /// The cell of the nearest ancestor that has one in this column.
    next: u32,
    /// Whether every edge here and in the cells after it is wanted only once.
    once: bool,
}

#[derive(Clone, Debug)]
struct Node {
    /// The nearest heavy ancestor.
    parent: u32,
    cells: Range<u32>,
    /// Which of the stored arrays is this vertex's, if it is special.
    array: u32,
}

/// The tree of heavy left vertices, with their cells and the arrays of the special ones.
#[derive(Debug)]
pub(crate) struct Batches {
    columns: usize,
    /// By left vertex. A light one has no cells.
    nodes: Vec<Node>,
    cells: Vec<BatchCell>,
    edges: Rows<u32>,
    arrays: Vec<u32>,
}

#[derive(Debug, Default)]
pub(crate) struct BatchScratch {
    array: Vec<u32>,
    /// By cell: the number of the last expansion that took it in.
    walked: Vec<u64>,
    expansions: u64,
}

impl BatchScratch {
    /// Makes it large enough for `batches`.
    pub(crate) fn fit(&mut self, batches: &Batches) -> Metered {
        self.array.clear();
        self.array.try_grow(batches.columns)?;
        if let Some(more) = batches.cells.len().checked_sub(self.walked.len()) {
            self.walked.try_grow(more)?;
            self.walked.resize(batches.cells.len(), 0);
        }
        Ok(())
    }
}

impl Batches {
    /// `parents` holds the tree of all left vertices. Also gives the right end of each cell's edge.
    pub(crate) fn new(
        split: &HeavyLight,
        edges: &[Edge],
        parents: &[u32],
        is_once: impl Fn(u32) -> bool,
    ) -> (Batches, Vec<(u32, Window)>) {
        let entries = split
            .batched
            .iter()
            .flat_map(|(edge, columns)| columns.clone().map(|column| (column, *edge)));
        let by_column = Rows::group(split.columns(), entries);
        let entries = (0..).zip(by_column.iter()).flat_map(|(column, ids)| {
            ids.iter().map(move |&id| (edges[id as usize].left, (column, id)))
        });
        let mut batches = Batches {
            columns: split.columns(),
            nodes: Vec::with_capacity(parents.len()),
            cells: Vec::new(),
            edges: Rows::default(),
            arrays: Vec::new(),
        };
        for entries in Rows::<(u32, u32)>::group(parents.len(), entries).iter() {
            let first = batches.cells.len() as u32;
            for cell in entries.chunk_by(|a, b| a.0 == b.0) {
                let once = cell.iter().all(|&(_, edge)| is_once(edge));
                batches.cells.push(BatchCell { column: cell[0].0, next: NONE, once });
                batches.edges.push(cell.iter().map(|&(_, edge)| edge));
            }
            batches.nodes.push(Node {
                parent: NONE,
                cells: first..batches.cells.len() as u32,
                array: NONE,
            });
        }
        batches.grow_tree(parents);
        let ends = batches.cells.iter().map(|cell| split.columns[cell.column as usize]).collect();
        (batches, ends)
    }

    /// Links each heavy vertex and each cell to its ancestor, and stores the special arrays.
    fn grow_tree(&mut self, parents: &[u32]) {
        let heavy: Vec<u32> =
            (0..parents.len() as u32).filter(|&left| self.is_heavy(left)).collect();
        let ancestors = |left: u32| {
            let parent =
                |&left: &u32| Some(parents[left as usize]).filter(|&parent| parent != NONE);
            std::iter::successors(parent(&left), parent)
        };
        let mut top_down = heavy;
        top_down.sort_by_cached_key(|&left| ancestors(left).count());
        for &left in &top_down {
            self.nodes[left as usize].parent =
                ancestors(left).find(|&left| self.is_heavy(left)).unwrap_or(NONE);
        }

        // Peeling subtrees that weigh as much as an array keeps both the stored arrays and the walk
        // to the nearest one within the weight of the tree and of one array.
        let mut weights = vec![0; self.nodes.len()];
        let mut special = vec![false; self.nodes.len()];
        for &left in top_down.iter().rev() {
            let node = &self.nodes[left as usize];
            let weight = weights[left as usize] + node.cells.len();
            special[left as usize] = weight >= self.columns;
            if weight < self.columns && node.parent != NONE {
                weights[node.parent as usize] += weight;
            }
        }

        let mut array = Vec::new();
        for &left in &top_down {
            let Node { parent, cells, .. } = self.nodes[left as usize].clone();
            self.fill(parent, &mut array);
            for cell in cells {
                let BatchCell { column, once, .. } = self.cells[cell as usize];
                let next = std::mem::replace(&mut array[column as usize], cell);
                let once = once && (next == NONE || self.cells[next as usize].once);
                self.cells[cell as usize] = BatchCell { column, next, once };
            }
            if special[left as usize] {
                self.nodes[left as usize].array = (self.arrays.len() / self.columns) as u32;
                self.arrays.extend(&array);
            }
        }
    }

    /// Puts the deepest cell of each column on the path from `left` to the root into `array`.
    fn fill(&self, mut left: u32, array: &mut Vec<u32>) {
        array.clear();
        array.resize(self.columns, NONE);
        while let Some(node) = self.nodes.get(left as usize) {
            if node.array != NONE {
                let stored = &self.arrays[node.array as usize * self.columns..];
                array
                    .iter_mut()
                    .zip(stored)
                    .filter(|(cell, _)| **cell == NONE)
                    .for_each(|(cell, &stored)| *cell = stored);
                return;
            }
            for cell in node.cells.clone() {
                let entry = &mut array[self.cells[cell as usize].column as usize];
                *entry = if *entry == NONE { cell } else { *entry };
            }
            left = node.parent;
        }
    }

    /// From now on, edge `e` is called `names[e]`.
    pub(crate) fn rename_edges(&mut self, names: &[u32]) {
        for cell in 0..self.cells.len() as u32 {
            self.edges.row_mut(cell).iter_mut().for_each(|edge| *edge = names[*edge as usize]);
        }
    }

    pub(crate) fn is_heavy(&self, left: u32) -> bool {
        !self.nodes[left as usize].cells.is_empty()
    }

    /// The cells that arrive when `left` and all its ancestors do.
    pub(crate) fn arriving<'a>(
        &self,
        left: u32,
        scratch: &'a mut BatchScratch,
    ) -> impl Iterator<Item = u32> + 'a {
        self.fill(left, &mut scratch.array);
        scratch.array.iter().copied().filter(|&cell| cell != NONE)
    }

    /// Whether nobody wants to hear of a cell's edge a second time.
    pub(crate) fn is_once(&self, cell: u32) -> bool {
        self.cells[cell as usize].once
    }

    /// Gives `found` the edges that the `cells` reported at one arrival stand for. `is_new` is asked of
    /// each cell that is wanted only once. An edge comes once for each of its columns that is open.
    pub(crate) fn expand(
        &self,
        cells: &[u32],
        scratch: &mut BatchScratch,
        meter: &mut Meter,
        mut is_new: impl FnMut(u32, &mut Meter) -> Metered<bool>,
        mut found: impl FnMut(u32) -> Metered,
    ) -> Metered {
        scratch.expansions += 1;
        for mut cell in cells.iter().copied() {
            while let Some(&BatchCell { next, once, .. }) = self.cells.get(cell as usize) {
                let walked =
                    std::mem::replace(&mut scratch.walked[cell as usize], scratch.expansions);
                if walked == scratch.expansions || once && !is_new(cell, meter)? {
                    break;
                }
                meter.spend(self.edges[cell].len())?;
                self.edges[cell].iter().try_for_each(|&edge| found(edge))?;
                cell = next;
            }
        }
        Ok(())
    }

    /// The length of an array.
    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    /// The entries of all the cells.
    pub(crate) fn weight(&self) -> usize {
        self.edges.items().len()
    }

    pub(crate) fn memory(&self) -> usize {
        self.nodes.heap() + self.cells.heap() + self.edges.memory() + self.arrays.heap()
    }
}
