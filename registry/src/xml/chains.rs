//! Finds cycles and overlong chains among things that refer to each other by name.

use std::collections::{BTreeMap, HashMap};

const MAX_LENGTH: usize = 64;

/// Checks all chains. An error has the name at which the trouble shows, and a description.
pub(super) fn check<'a>(links: &BTreeMap<&'a str, Vec<&'a str>>) -> Result<(), (&'a str, String)> {
    let mut lengths = HashMap::new();
    links
        .keys()
        .try_for_each(|name| length(name, links, &mut Vec::new(), &mut lengths).map(drop))
}

fn length<'a>(
    name: &'a str,
    links: &BTreeMap<&'a str, Vec<&'a str>>,
    path: &mut Vec<&'a str>,
    lengths: &mut HashMap<&'a str, usize>,
) -> Result<usize, (&'a str, String)> {
    let Some(targets) = links.get(name) else {
        return Ok(0);
    };
    if let Some(start) = path.iter().position(|&earlier| earlier == name) {
        return Err((
            name,
            format!("cycle {} -> {name}", path[start..].join(" -> ")),
        ));
    }
    let known = lengths.get(name).copied();
    if path.len() + known.unwrap_or(1) > MAX_LENGTH {
        return Err((
            name,
            format!("chain through {name} is longer than the limit of {MAX_LENGTH}"),
        ));
    }
    if let Some(known) = known {
        return Ok(known);
    }
    path.push(name);
    let mut longest = 0;
    for target in targets {
        longest = longest.max(length(target, links, path, lengths)?);
    }
    path.pop();
    lengths.insert(name, longest + 1);
    Ok(longest + 1)
}
