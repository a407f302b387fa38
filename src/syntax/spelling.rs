//! Finds the word that a misspelt one was meant to be.

/// The known word that is closest to `word`, if one or two typos explain the difference.
pub(crate) fn nearest<'k>(
    word: &[u8],
    known: impl IntoIterator<Item = &'k str>,
) -> Option<&'k str> {
    let most = if word.len() < 8 { 1 } else { 2 };
    let ranked = known.into_iter().filter_map(|it| {
        Some(((0..=most).find(|&slips| is_within(slips, word, it.as_bytes()))?, it))
    });
    ranked.min().map(|(_, it)| it)
}

/// Whether this many typos can turn one word into the other. A typo adds, drops or changes a
/// letter, or swaps two neighbours. Case does not count.
fn is_within(slips: usize, from: &[u8], to: &[u8]) -> bool {
    if from.len().abs_diff(to.len()) > slips {
        return false;
    }
    let same = from.iter().zip(to).take_while(|(a, b)| a.eq_ignore_ascii_case(b)).count();
    let (from, to) = (&from[same..], &to[same..]);
    if from.is_empty() || to.is_empty() || slips == 0 {
        return from.len().max(to.len()) <= slips;
    }
    let after = |i: usize, j: usize| is_within(slips - 1, &from[i..], &to[j..]);
    let is_swap =
        matches!((from, to), ([a, b, ..], [c, d, ..]) if [*a, *b].eq_ignore_ascii_case(&[*d, *c]));
    after(1, 1) || after(1, 0) || after(0, 1) || (is_swap && after(2, 2))
}
