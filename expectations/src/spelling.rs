//! Suggestions for misspelt names.

/// A sentence with the closest candidates, if any is close.
pub fn suggestion<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let name: String = name.to_lowercase().chars().take(100).collect();
    let allowed = 2.max(name.len() / 4);
    let distance = |candidate: &str| strsim::osa_distance(&name, &candidate.to_lowercase());
    let mut close: Vec<_> = candidates
        .into_iter()
        .map(|c| (distance(c), c))
        .filter(|&(d, _)| d <= allowed)
        .collect();
    close.sort();
    let best = close.first()?.0;
    let names: Vec<_> = close
        .iter()
        .take_while(|&&(d, _)| d <= best + 1)
        .take(3)
        .map(|&(_, c)| c)
        .collect();
    Some(format!("did you mean {}?", names.join(" or ")))
}
