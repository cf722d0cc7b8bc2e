//! The worked examples of the manual are true.
//!
//! A `console` block follows a comment such as `<!-- on old mesa22, exits 0 1 -->`, which names its loader and
//! driver, and the exit status of each command.
//! In its output, `...` stands for any text, and a large count may differ a little between hosts.

use crate::common::{Sandbox, finish};
use crate::support::{driver, fetched};
use rstest::rstest;
use std::path::Path;

#[rstest]
fn each_example_prints_what_its_page_shows(
    #[values(
        "../README",
        "gpu-runner",
        "driver-vendor",
        "layer-authors",
        "loader-maintainers",
        "nightly",
        "expectations"
    )]
    page: &str,
) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../docs/{page}.md"));
    let text = std::fs::read_to_string(path).unwrap();
    let examples: Vec<_> = text.split("<!-- on ").skip(1).collect();
    assert!(!examples.is_empty());
    assert_eq!(examples.len(), text.matches("```console").count());
    for example in examples {
        let (stack, rest) = example.split_once(" -->\n```console").unwrap();
        let (stack, statuses) = stack.split_once(", exits ").unwrap();
        let (sandbox, (block, _)) = (machine_with(stack), rest.split_once("```").unwrap());
        assert_eq!(
            block.matches("\n$ ").count(),
            statuses.split(' ').count(),
            "{block}"
        );
        for (step, status) in block.split("\n$ ").skip(1).zip(statuses.split(' ')) {
            let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
            let output = finish(
                sandbox
                    .command("/bin/sh")
                    .args(["-c", &format!("exec 2>&1; {command}")]),
            )
            .exits(status.parse().unwrap())
            .text;
            assert_eq!(first_missing(shown, &output), None, "{command}\n{output}");
        }
    }
}

#[rstest]
#[case("b c ... f", None)]
#[case("1,050 f", None)]
#[case("b d", Some("b d"))]
#[case("f ... b", Some("b"))]
#[case("2,000 f", Some("2,000 f"))]
fn an_example_that_is_not_true_is_noticed(#[case] shown: &str, #[case] missing: Option<&str>) {
    assert_eq!(first_missing(shown, "a b\n  c d 1,000 f"), missing);
}

/// The stack is the machine's own, so that no path shows in a command. Further drivers and builds lie in the folder.
fn machine_with(stack: &str) -> Sandbox {
    let (loader, driver_name) = stack.split_once(' ').unwrap();
    let programs = Path::new(env!("CARGO_BIN_EXE_vkproc")).parent().unwrap();
    let sandbox = Sandbox::new()
        .with("PATH", format!("{}:/usr/bin:/bin", programs.display()))
        .with("LD_LIBRARY_PATH", fetched(&format!("loaders/{loader}")))
        .with("VK_DRIVER_FILES", driver(driver_name))
        .with("VK_LAYER_PATH", fetched("layers"));
    for folder in ["loaders", "drivers", "packages"] {
        std::os::unix::fs::symlink(fetched(folder), sandbox.path(folder)).unwrap();
    }
    sandbox
}

fn first_missing<'a>(shown: &'a str, output: &str) -> Option<&'a str> {
    let words: Vec<_> = output.split_whitespace().collect();
    let mut rest = &words[..];
    for part in shown
        .split("...")
        .map(str::trim)
        .filter(|part| !part.is_empty())
    {
        let wanted: Vec<_> = part.split_whitespace().collect();
        let fits = |window: &[&str]| {
            window
                .iter()
                .zip(&wanted)
                .all(|(word, wanted)| is_alike(word, wanted))
        };
        let Some(start) = rest.windows(wanted.len()).position(fits) else {
            return Some(part);
        };
        rest = &rest[start + wanted.len()..];
    }
    None
}

fn is_alike(word: &str, wanted: &str) -> bool {
    match [word, wanted].map(|word| word.replace(',', "").parse::<u64>()) {
        [Ok(number), Ok(wanted)] if wanted >= 50 => number.abs_diff(wanted) <= wanted / 10,
        _ => word == wanted,
    }
}
