//! Structs for C to read, such as `dmog_rule`.
//!
//! Their strings need a NUL at the end, which Rust's lack, and copying them all would double a
//! database's text. So each struct is made when it is first asked for, and kept as long as its
//! owner.

use std::sync::{Arc, OnceLock};

use libc::c_char;

/// A C struct, and the strings that it points to.
pub(super) struct View<T> {
    fields: T,
    strings: Vec<u8>,
    /// The start of each string.
    pointers: Vec<*const c_char>,
}

// SAFETY: the struct holds numbers and pointers into the two vectors, and none ever changes.
unsafe impl<T> Send for View<T> {}
// SAFETY: as for `Send`.
unsafe impl<T> Sync for View<T> {}

impl<T> View<T> {
    /// `fill` makes the struct from C copies of `texts`. A NUL within one becomes U+FFFD, so that
    /// nothing is cut off.
    pub(super) fn new<const N: usize>(
        texts: [&str; N],
        fill: impl FnOnce([*const c_char; N]) -> T,
    ) -> View<T> {
        let view = View::of_list(&texts, |list| fill(std::array::from_fn(|index| list[index])));
        View { pointers: Vec::new(), ..view }
    }

    /// As [`View::new`], for any number of texts. The struct may point to their list too.
    pub(super) fn of_list(texts: &[&str], fill: impl FnOnce(&[*const c_char]) -> T) -> View<T> {
        let mut strings = Vec::with_capacity(texts.iter().map(|text| text.len() + 1).sum());
        let starts = texts.iter().map(|text| {
            let start = strings.len();
            strings.extend(text.replace('\0', "\u{fffd}").bytes().chain([0]));
            start
        });
        let starts = Vec::from_iter(starts);
        let pointers = Vec::from_iter(starts.iter().map(|&start| strings[start..].as_ptr().cast()));
        View { fields: fill(&pointers), strings, pointers }
    }
}

/// The views of a list, by index. It takes no room until one is asked for, and none ever moves.
pub(super) struct ViewCache<T>(OnceLock<Vec<OnceLock<Arc<View<T>>>>>);

impl<T> Default for ViewCache<T> {
    fn default() -> ViewCache<T> {
        ViewCache(OnceLock::new())
    }
}

impl<T> ViewCache<T> {
    /// The view of `items[index]`, if there is such an item. A list that may have grown since the
    /// last call needs [`ViewCache::grow`] first.
    pub(super) fn get<I>(&self, items: &[I], index: usize, make: fn(&I) -> View<T>) -> Option<&T> {
        let item = items.get(index)?;
        let slots = self.0.get_or_init(|| vec![OnceLock::new(); items.len()]);
        Some(&slots[index].get_or_init(|| Arc::new(make(item))).fields)
    }

    pub(super) fn grow(&mut self, len: usize) {
        if let Some(slots) = self.0.get_mut() {
            slots.resize(len.max(slots.len()), OnceLock::new());
        }
    }

    /// The bytes held on the heap.
    pub(super) fn memory(&self) -> usize {
        let slots = self.0.get().map_or(&[][..], Vec::as_slice);
        let size = |view: &Arc<View<T>>| {
            size_of::<([usize; 2], View<T>)>()
                + view.strings.capacity()
                + size_of_val(&view.pointers[..])
        };
        size_of_val(slots) + slots.iter().filter_map(OnceLock::get).map(size).sum::<usize>()
    }
}
