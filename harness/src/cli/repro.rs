//! `vkproc repro`: a standalone C program for one finding.

use super::common::{Exit, check_outputs, run_aside, unknown_name};
use super::options::RunOptions;
use crate::output::{reports, repro};
use crate::results::{Finding, Results};
use crate::{console, files, settings::Settings, text};
use anyhow::{Result, bail};
use std::path::PathBuf;
use vkproc_suite::{Names, Query, Selection, Test};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The name that was looked up
    command: String,
    /// null-instance, instance or device [default: that of the gravest finding]
    #[arg(long, value_parser = query)]
    query: Option<Query>,
    /// The finding's rule, where the name has several
    #[arg(long)]
    rule: Option<String>,
    /// Which one, where several findings have that name, query and rule
    #[arg(long, value_name = "N")]
    number: Option<usize>,
    /// Take the finding from a file from --json [default: ask the stack now]
    #[arg(long, value_name = "RESULTS")]
    from: Option<PathBuf>,
    /// Write a bug report in Markdown, with the program in it
    #[arg(long)]
    report: bool,
    /// Where to write the program [default: print it]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    run: RunOptions,
}

fn query(text: &str) -> Result<Query, &'static str> {
    Query::ALL
        .into_iter()
        .find(|query| query.name() == text)
        .ok_or("give null-instance, instance or device")
}

pub(super) fn main(arguments: Arguments) -> Result<Exit> {
    let Arguments {
        command,
        query,
        rule,
        number,
        from,
        report,
        output,
        run,
    } = &arguments;
    let settings = Settings::from(run.clone());
    check_outputs(output.as_deref(), || {
        [
            crate::stack::inputs(&settings),
            Vec::from_iter(from.clone()),
        ]
        .concat()
    })?;
    let registry = settings.load_registry()?;
    let names = Names::new(&registry);
    let test = names.id(command).map(|id| Test::of_name(names[id].kind));
    let results = match (from, test) {
        (Some(path), _) => Results::read(path)?,
        (None, Some(test)) => {
            // A name that is no command may also be a fault of a single component, or of its interface.
            let others = Test::of_components().filter(|_| !matches!(test, Test::Command(_)));
            let tests = Selection(others.chain([test]).collect());
            run_aside(&settings, &registry, tests, Selection::default())?
        }
        (None, None) => return Err(unknown_name(command, "command", &registry, &[])),
    };
    let of_name: Vec<_> = results
        .findings
        .iter()
        .filter(|finding| finding.command == *command)
        .collect();
    let fits = |finding: &&&Finding| {
        query.is_none_or(|query| query == finding.query)
            && rule.as_ref().is_none_or(|rule| *rule == finding.rule)
            && number.is_none_or(|number| finding.relations.number.unwrap_or(1) == number)
    };
    let Some(finding) = of_name
        .iter()
        .filter(fits)
        .min_by_key(|finding| (finding.severity, finding.known))
    else {
        let there_are: Vec<_> = of_name
            .iter()
            .map(|f| {
                let number = f
                    .relations
                    .number
                    .map(|number| format!(" --number {number}"));
                format!(
                    "--query {} --rule {}{}",
                    f.query,
                    f.rule,
                    number.unwrap_or_default()
                )
            })
            .collect();
        match test {
            _ if !there_are.is_empty() => bail!(
                "{} has no such finding; choose {}",
                text::name(command),
                there_are.join(" or ")
            ),
            Some(_) => bail!(
                "{} has no finding on this stack; name a command whose test has one",
                text::name(command)
            ),
            None => return Err(unknown_name(command, "command", &registry, &[])),
        }
    };
    let path = output.as_deref().filter(|path| !files::is_stdout(path));
    let source = path
        .filter(|_| !report)
        .and_then(|path| path.file_name()?.to_str())
        .filter(|name| name.ends_with(".c"))
        .unwrap_or("repro.c");
    let program = repro::program(&results.stack, finding, &names, source)?;
    reports::emit(
        path.unwrap_or("-".as_ref()),
        &if *report {
            repro::bug_report(&results, finding, &program)
        } else {
            program.source
        },
    )?;
    if let Some(path) = path {
        console::print_aside(&format!(
            "Wrote {}.{}\n",
            path.display(),
            if *report {
                ""
            } else {
                " Its first lines say how to build and run it."
            }
        ));
    }
    Ok(Exit::NothingNew)
}
