//! `vkproc repro`: a standalone C program for one finding.

mod c_calls;
mod comment;
mod program;

use super::{Outcome, run_aside, unknown_command};
use crate::cli::options::RunOptions;
use crate::results::{Finding, Results};
use crate::{files, text};
use anyhow::{Result, bail};
use std::path::PathBuf;
use vkproc_suite::{Names, Query, Test};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The name that was looked up
    command: String,
    /// null-instance, instance or device [default: that of the gravest finding]
    #[arg(long, value_parser = query)]
    query: Option<Query>,
    /// The finding's rule, where the name has several
    #[arg(long)]
    rule: Option<String>,
    /// Take the finding from a file from --json [default: ask the stack now]
    #[arg(long, value_name = "RESULTS")]
    from: Option<PathBuf>,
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

pub(crate) fn main(arguments: Arguments) -> Result<Outcome> {
    let Arguments {
        command,
        query,
        rule,
        from,
        output,
        run,
    } = &arguments;
    output
        .iter()
        .try_for_each(|path| files::check_writable(path))?;
    let registry = run.stack.load_registry()?;
    let names = Names::new(&registry);
    let test = names
        .position(command)
        .map(|index| Test::of_name(names.all()[index].kind));
    let results = match (from, test) {
        (Some(path), _) => Results::read(path)?,
        (None, Some(test)) => run_aside(run, &registry, [test])?,
        (None, None) => return Err(unknown_command(command, &registry)),
    };
    let of_name: Vec<_> = results
        .findings
        .iter()
        .filter(|finding| finding.command == *command)
        .collect();
    let fits = |finding: &&&Finding| {
        query.is_none_or(|query| query == finding.query)
            && rule.as_ref().is_none_or(|rule| *rule == finding.rule)
    };
    let Some(finding) = of_name
        .iter()
        .filter(fits)
        .min_by_key(|finding| (finding.severity, finding.known))
    else {
        let there_are: Vec<_> = of_name
            .iter()
            .map(|f| format!("--query {} --rule {}", f.query, f.rule))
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
            None => return Err(unknown_command(command, &registry)),
        }
    };
    let source = program::render(&results.stack, finding, &registry, &names)?;
    match output {
        Some(path) => {
            files::write(path, &source)?;
            text::print_aside(&format!(
                "Wrote {}. Its first lines say how to build and run it.\n",
                path.display()
            ));
        }
        None => text::print(&source),
    }
    Ok(Outcome::NothingNew)
}
