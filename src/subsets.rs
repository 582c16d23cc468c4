//! Ways to choose a few of many.

/// The subsets of `0..count` that have `size` elements, each in increasing order, unless there are more than `most`.
pub(crate) fn subsets(count: usize, size: usize, most: usize) -> Option<Vec<Vec<usize>>> {
    (0..size).try_fold(vec![Vec::new()], |sets, taken| {
        let longer = sets.iter().flat_map(|set: &Vec<usize>| {
            (set.last().map_or(0, |last| last + 1)..=count - (size - taken))
                .map(move |next| [&set[..], &[next]].concat())
        });
        Some(longer.take(most.saturating_add(1)).collect::<Vec<_>>()).filter(|sets| sets.len() <= most)
    })
}
