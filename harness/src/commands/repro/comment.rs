//! The comment that opens a reproducer: the finding, and how to build and run it.

use crate::output::{explanation, terminal};
use crate::results::{Finding, Stack};
use crate::text;

pub(super) fn comment(stack: &Stack, finding: &Finding) -> Vec<String> {
    let facts = explanation::facts("vkproc", stack, finding)
        .into_iter()
        .filter(|(label, _)| !["reproduce", "seen in"].contains(label));
    let facts = facts
        .map(|(label, text)| (label.to_owned(), text))
        .chain(terminal::stack_facts(stack));
    let mut lines = vec![explanation::call(finding)];
    lines.extend(
        facts.map(|(label, text)| format!("  {label:<12} {}", text::shortened(&text, 300))),
    );
    lines.extend([
        String::new(),
        "Exits 1 while the fault is there, 0 once it is gone, and 2 if it cannot be tried.".into(),
    ]);
    match stack.loader {
        None => lines.push("  cc repro.c -o repro -ldl && ./repro [DRIVER_LIBRARY]".into()),
        Some(_) => lines.push(format!(
            "  cc repro.c -o repro -lvulkan && {}./repro",
            environment(stack)
        )),
    }
    // Neither the end of a comment, nor the start of another, nor a trigraph may come through.
    lines
        .iter()
        .map(|line| {
            format!(" * {}", text::one_line(line))
                .trim_end()
                .replace("*/", "* /")
                .replace("/*", "/ *")
                .replace("??", "? ?")
        })
        .collect()
}

/// Variables that select the same stack for any program.
fn environment(stack: &Stack) -> String {
    let manifests: Vec<_> = values(stack, "--driver").collect();
    let variables = [
        values(stack, "--loader")
            .next()
            .map(|path| ("LD_PRELOAD", path.into())),
        (!manifests.is_empty()).then(|| ("VK_DRIVER_FILES", manifests.join(":"))),
        (!stack
            .arguments
            .iter()
            .any(|flag| flag == "--implicit-layers"))
        .then(|| ("VK_LOADER_LAYERS_DISABLE", "~implicit~".into())),
    ];
    variables
        .into_iter()
        .flatten()
        .map(|(name, value): (_, String)| format!("{name}={} ", text::shell_word(&value)))
        .collect()
}

/// What the run was given for an option.
pub(super) fn values<'a>(stack: &'a Stack, flag: &'a str) -> impl Iterator<Item = &'a str> {
    stack
        .arguments
        .windows(2)
        .filter(move |pair| pair[0] == flag)
        .map(|pair| pair[1].as_str())
}
