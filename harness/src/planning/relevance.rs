//! Which tests can say anything about what is under test, and about the selected commands.

use crate::results::{Stack, UnderTest};
use vkproc_expectations::Component;
use vkproc_suite::{Selection, Subject, Test};

/// The selected tests that can concern what is under test, and those that cannot.
pub(crate) fn by_relevance<'a>(
    selection: &Selection<'a>,
    under_test: &UnderTest,
    stack: &Stack,
) -> (Selection<'a>, Selection<'a>) {
    let is_relevant = |test: &&Test| match test.only_concerns() {
        None => true,
        Some(Subject::Loader) if stack.loader.is_none() => true,
        // Over the reference driver, calls are followed through the user's layers too.
        Some(Subject::Loader)
            if **test == Test::Routing
                && stack.tests_no_real_driver()
                && under_test.has_any(Component::Layer) =>
        {
            true
        }
        Some(Subject::Loader) => under_test.has_any(Component::Loader),
        Some(Subject::Driver) => under_test.has_any(Component::Driver),
        Some(Subject::Layer) => under_test.has_any(Component::Layer),
    };
    let (relevant, others) = selection.0.iter().partition(is_relevant);
    (Selection(relevant), Selection(others))
}

/// The tests of single components that are not selected, and may find a fault of a command that is.
pub(crate) fn for_commands<'a>(
    selection: &Selection<'a>,
    skipped: &Selection<'a>,
) -> Selection<'a> {
    let is_wanted = |test: &Test| {
        selection.has_command() && !selection.0.contains(test) && !skipped.0.contains(test)
    };
    Selection(Test::of_components().filter(is_wanted).collect())
}
