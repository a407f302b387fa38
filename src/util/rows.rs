//! A list of lists in two flat arrays.

use std::ops::{Index, Range};

use crate::util::heap::Heap;

/// Lists numbered from 0, stored back to back.
#[derive(Clone, Debug)]
pub(crate) struct Rows<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Rows<T> {
    fn default() -> Self {
        Rows { starts: vec![0], items: Vec::new() }
    }
}

impl<T: Copy> Rows<T> {
    /// Sorts `(row, item)` pairs into `rows` lists in linear time, keeping their order within each.
    pub(crate) fn group(rows: usize, pairs: impl IntoIterator<Item = (u32, T)>) -> Self {
        let pairs: Vec<_> = pairs.into_iter().collect();
        let mut starts = vec![0; rows + 1];
        for &(row, _) in &pairs {
            starts[row as usize] += 1;
        }
        for row in 0..rows {
            starts[row + 1] += starts[row];
        }
        let mut items: Vec<T> = pairs.iter().map(|&(_, item)| item).collect();
        items.shrink_to_fit();
        for &(row, item) in pairs.iter().rev() {
            starts[row as usize] -= 1;
            items[starts[row as usize] as usize] = item;
        }
        Rows { starts, items }
    }
}

impl<T> Rows<T> {
    /// Adds a row at the end.
    pub(crate) fn push(&mut self, row: impl IntoIterator<Item = T>) {
        self.items.extend(row);
        self.starts.push(self.items.len() as u32);
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.starts.shrink_to_fit();
        self.items.shrink_to_fit();
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[T]> {
        (0..self.len() as u32).map(|row| &self[row])
    }

    /// The items of all the rows.
    pub(crate) fn items(&self) -> &[T] {
        &self.items
    }

    pub(crate) fn row_mut(&mut self, row: u32) -> &mut [T] {
        let range = self.range(row);
        &mut self.items[range]
    }

    pub(crate) fn memory(&self) -> usize {
        self.starts.heap() + self.items.heap()
    }

    #[inline]
    fn range(&self, row: u32) -> Range<usize> {
        let end = self.starts[row as usize + 1];
        self.starts[row as usize] as usize..end as usize
    }
}

impl<T> Index<u32> for Rows<T> {
    type Output = [T];

    #[inline]
    fn index(&self, row: u32) -> &[T] {
        &self.items[self.range(row)]
    }
}
