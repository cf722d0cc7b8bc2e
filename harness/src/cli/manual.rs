//! What is made from the grammar of the command line: completions and the manual page.

use super::parse::Cli;
use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

const DESCRIPTION: &str = "vkproc tests vkGetInstanceProcAddr and vkGetDeviceProcAddr of a Vulkan loader, driver or layer \
    against the specification. A FILTER is a part of a test's name, or an extension's name.\n\n\
    The exit status is 0 if nothing new was found, 1 for new failures, and 2 if it could not run or judge.";

pub(super) fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "vkproc", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

/// The manual page, with a section for each subcommand.
pub(super) fn man_page() -> Result<String> {
    let command = Cli::command()
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .long_about(DESCRIPTION)
        .after_help(None::<&str>);
    let (whole, mut page) = (
        Man::new(command.clone()).source(concat!("vkproc ", env!("CARGO_PKG_VERSION"))),
        Vec::new(),
    );
    whole.render_title(&mut page)?;
    whole.render_name_section(&mut page)?;
    whole.render_synopsis_section(&mut page)?;
    whole.render_description_section(&mut page)?;
    whole.render_options_section(&mut page)?;
    for subcommand in command.get_subcommands() {
        let name = format!("vkproc {}", subcommand.get_name());
        let (page_of_command, mut part) =
            (Man::new(subcommand.clone().bin_name(&name)), Vec::new());
        page_of_command.render_synopsis_section(&mut part)?;
        page_of_command.render_description_section(&mut part)?;
        page_of_command.render_options_section(&mut part)?;
        let part = String::from_utf8_lossy(&part).replace("\n.SH ", "\n.SS ");
        page.extend(format!(".SH \"{}\"\n{part}", name.to_uppercase()).bytes());
    }
    Ok(String::from_utf8_lossy(&page).into_owned())
}
