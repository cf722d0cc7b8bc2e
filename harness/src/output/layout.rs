//! Lines for a terminal: wrapped, and with colours that the console drops where it has none.

use crate::text;

#[derive(Clone, Copy)]
pub(crate) enum Tone {
    Good,
    Bad,
    Doubtful,
    Strong,
}

pub(crate) fn toned(tone: Tone, text: &str) -> String {
    let code = match tone {
        Tone::Good => "1;32",
        Tone::Bad => "1;31",
        Tone::Doubtful => "33",
        Tone::Strong => "1",
    };
    format!("\x1b[{code}m{}\x1b[0m", text::printable(text))
}

/// The width to wrap to. `None` leaves lines whole.
#[derive(Clone, Copy, Default)]
pub(crate) struct Layout(pub Option<usize>);

impl Layout {
    /// The layout of the summary for a terminal of this width, or else for a log.
    pub(crate) fn of_summary(width: Option<usize>) -> Self {
        Self(Some(width.unwrap_or(100)))
    }

    /// Text after a label, with further lines indented to its start. The label may have a colour.
    pub(crate) fn labelled(self, label: &str, text: &str) -> String {
        self.hanging(label, textwrap::core::display_width(label), text)
    }

    pub(crate) fn line(self, text: &str) -> String {
        self.hanging("", 2, text)
    }

    pub(crate) fn item(self, text: &str) -> String {
        self.hanging("  ", 4, text)
    }

    /// A table's row: the label in a column of this width.
    pub(crate) fn row(self, indent: usize, width: usize, label: &str, text: &str) -> String {
        self.labelled(
            &format!("{:indent$}{:width$} ", "", text::one_line(label)),
            text,
        )
    }

    fn hanging(self, label: &str, indent: usize, text: &str) -> String {
        let (text, indent) = (text::printable(text), " ".repeat(indent));
        let Some(width) = self.0 else {
            return format!("{label}{text}\n");
        };
        let options = textwrap::Options::new(width)
            .initial_indent(label)
            .subsequent_indent(&indent);
        textwrap::fill(
            &text,
            options
                .break_words(false)
                .word_splitter(textwrap::WordSplitter::NoHyphenation),
        ) + "\n"
    }
}
