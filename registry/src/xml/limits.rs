//! Refuses XML that would exhaust the stack or the memory, before it is parsed.

use super::REMEDY;
use crate::InputError;

const MAX_NESTING: usize = 64;
/// The most tags and attributes in a file. Header 366 has about 150,000.
const MAX_MARKUP: usize = 2_000_000;

pub(super) fn check(text: &str) -> Result<(), InputError> {
    if let Some((offset, _)) = text.match_indices(['<', '=']).nth(MAX_MARKUP) {
        let message = format!("more tags and attributes than the limit of {MAX_MARKUP}; {REMEDY}");
        return Err(InputError::at(text, offset, message));
    }
    let (mut depth, mut offset) = (0usize, 0);
    while let Some(start) = text[offset..].find('<') {
        offset += start;
        let rest = &text[offset..];
        let opaque = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
        let length = match opaque.iter().find(|(open, _)| rest.starts_with(open)) {
            Some((open, close)) => rest[open.len()..].find(close).map(|end| open.len() + end),
            None => tag_length(rest).inspect(|&length| {
                if rest.starts_with("</") {
                    depth = depth.saturating_sub(1);
                } else if !rest[..length].ends_with('/') {
                    depth += 1;
                }
            }),
        };
        if depth > MAX_NESTING {
            let message = format!("elements nest deeper than the limit of {MAX_NESTING}; {REMEDY}");
            return Err(InputError::at(text, offset, message));
        }
        // The parser has the better message for a tag that never ends.
        let Some(length) = length else { break };
        offset += length;
    }
    Ok(())
}

/// The position of the `>` that ends the tag, which is not one inside an attribute's quotes.
fn tag_length(tag: &str) -> Option<usize> {
    let mut quote = None;
    tag.bytes().position(|byte| {
        match (quote, byte) {
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && byte == b'>'
    })
}
