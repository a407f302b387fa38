//! Finds the word that a misspelt one was meant to be.

/// The known word that is closest to `word`, if one or two slips of the hand explain the difference.
pub(crate) fn nearest<'k>(
    word: &[u8],
    known: impl IntoIterator<Item = &'k str>,
) -> Option<&'k str> {
    let most = if word.len() < 8 { 1 } else { 2 };
    let similar = known.into_iter().filter(|it| it.len().abs_diff(word.len()) <= most);
    let ranked = similar.map(|it| (slips(word, it.as_bytes()), it));
    ranked.filter(|&(slips, _)| slips <= most).min().map(|(_, it)| it)
}

/// How many letters must be added, dropped, changed or swapped with a neighbour to turn one word
/// into the other. Case does not count.
fn slips(from: &[u8], to: &[u8]) -> usize {
    let same = |i: usize, j: usize| from[i - 1].eq_ignore_ascii_case(&to[j - 1]);
    // `table[i][j]` is the answer for the first `i` letters of one and the first `j` of the other.
    let mut table = vec![vec![0; to.len() + 1]; from.len() + 1];
    for i in 0..=from.len() {
        for j in 0..=to.len() {
            table[i][j] = if i == 0 || j == 0 {
                i + j
            } else {
                let changed = table[i - 1][j - 1] + usize::from(!same(i, j));
                let best = changed.min(table[i - 1][j] + 1).min(table[i][j - 1] + 1);
                let swapped = i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j);
                if swapped { best.min(table[i - 2][j - 2] + 1) } else { best }
            };
        }
    }
    table[from.len()][to.len()]
}
