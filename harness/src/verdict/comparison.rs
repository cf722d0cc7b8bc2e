//! What changed between two runs, as far as both could have shown it.

use super::coverage::Coverage;
use crate::results::{Finding, Results};
use std::collections::{BTreeMap, HashSet};
use vkproc_registry::{Registry, Version};
use vkproc_suite::{Capabilities, Depth, Names, Observed, Query, Rule, Severity};

#[derive(Default)]
pub(crate) struct Comparison<'a> {
    pub regressions: Vec<&'a Finding>,
    /// Errors that come with an extension or a version which the old stack lacked. They count as regressions.
    pub with_new_support: Vec<&'a Finding>,
    pub new_warnings: Vec<&'a Finding>,
    pub fixes: Vec<&'a Finding>,
    /// The findings of the old run that the new run did not try, or that its stack cannot have.
    pub only_in_old: Vec<&'a Finding>,
    pub only_in_new: Vec<&'a Finding>,
}

pub(crate) fn compare<'a>(old: &'a Results, new: &'a Results) -> Comparison<'a> {
    let registry = Registry::builtin();
    let names = Names::new(registry);
    let [of_old, of_new] =
        [old, new].map(|results| Coverage::replanned(results, registry, &names, Depth::Full));
    let mut comparison = Comparison::default();
    for (finding, is_comparable) in missing(new, &of_new, &of_old) {
        let was_not_called = is_about_calls(finding)
            && !old.calls.is_empty()
            && !of_old.was_called(&finding.command);
        match (is_comparable && !was_not_called, finding.severity) {
            (false, Severity::Error) if comes_with_new_support(finding, old, new) => {
                comparison.with_new_support.push(finding)
            }
            (false, _) => comparison.only_in_new.push(finding),
            (true, Severity::Error) => comparison.regressions.push(finding),
            (true, Severity::Warning) => comparison.new_warnings.push(finding),
        }
    }
    // A quick run is only sure of the very configurations that it made.
    let of_quick = new
        .quick
        .then(|| Coverage::replanned(new, registry, &names, Depth::Quick));
    for (finding, is_comparable) in missing(old, &of_old, &of_new) {
        let was_made = of_quick.as_ref().is_none_or(|quick| {
            old.quick
                || quick
                    .cases
                    .iter()
                    .any(|case| case.configuration == finding.configuration)
        });
        let was_called = !is_about_calls(finding)
            || of_new.was_called(&finding.command)
            || new.calls.is_empty() && old.calls.is_empty();
        let list = if is_comparable && was_made && was_called {
            &mut comparison.fixes
        } else {
            &mut comparison.only_in_old
        };
        list.push(finding);
    }
    comparison
}

/// Whether the old run would have looked for the finding, if its stack had had the needed extension or version.
fn comes_with_new_support(finding: &Finding, old: &Results, new: &Results) -> bool {
    let (registry, [before, now]) = (
        Registry::builtin(),
        [old, new].map(|results| results.stack.capabilities.with_surfaces()),
    );
    let command = registry.command(&finding.command);
    let providers = command
        .into_iter()
        .flat_map(|command| &command.providers)
        .map(|provider| &registry.extensions()[provider.extension].name);
    // Only a new error's configuration is shrunk to what it needs.
    let enabled = finding.when.enabled.iter().chain(
        finding
            .configuration
            .extensions()
            .filter(|_| !finding.known),
    );
    let has = |capabilities: &Capabilities, name| {
        capabilities
            .advertised()
            .any(|advertised| advertised == name)
    };
    let is_of_new_extension = providers
        .chain(enabled)
        .any(|name| has(&now, name) && !has(&before, name));

    let newest = |capabilities: &Capabilities| {
        let of_devices = capabilities
            .devices
            .iter()
            .map(|device| device.api_version)
            .max();
        [Some(capabilities.instance_version), of_devices]
            .map(|version| version.unwrap_or_default().without_patch())
    };
    let needed = command
        .and_then(|command| command.core)
        .max(finding.when.api_versions.iter().flatten().min().copied());
    let is_of_new_version = needed.is_some_and(|needed| {
        newest(&before)
            .into_iter()
            .zip(newest(&now))
            .any(|(before, now)| before < needed && needed <= now)
    });

    let was_selected = finding.tests.is_empty()
        || old
            .tests
            .iter()
            .any(|test| finding.tests.contains(&test.name));
    (is_of_new_extension || is_of_new_version)
        && was_selected
        && !finding.is_over_reference()
        && !(old.no_calls && is_about_calls(finding))
}

impl<'a> Comparison<'a> {
    pub(crate) fn all_regressions(&self) -> Vec<&'a Finding> {
        [&self.regressions[..], &self.with_new_support].concat()
    }
}

fn is_about_calls(finding: &Finding) -> bool {
    finding.broken_rule().is_some_and(Rule::is_about_calls)
}

fn by_kind(results: &Results) -> BTreeMap<(&str, Query, &str, Observed), Vec<&Finding>> {
    let mut index = BTreeMap::<_, Vec<_>>::new();
    for finding in &results.findings {
        index
            .entry((
                finding.command.as_str(),
                finding.query,
                finding.rule.as_str(),
                finding.observed,
            ))
            .or_default()
            .push(finding);
    }
    index
}

/// The findings of `results` that the other run lacks, each with whether that run could have had it.
fn missing<'a>(
    results: &'a Results,
    coverage: &Coverage,
    other: &Coverage,
) -> Vec<(&'a Finding, bool)> {
    let (configured_stacks, other_configured_stacks) =
        (coverage.configured_stacks(), other.configured_stacks());
    // At which versions a quick run enables an extension depends on all the others that the stack has.
    let advertised = |run: &Results| Vec::from_iter(run.stack.capabilities.advertised().cloned());
    let is_same_matrix = results.quick == other.results.quick
        && results.versions == other.results.versions
        && (!results.quick || advertised(results) == advertised(other.results))
        // Only a new error is tried at the versions that a quick run leaves out.
        && (!results.quick || results.strict == other.results.strict);
    let theirs = by_kind(other.results);
    let mut missing = Vec::new();
    for (kind, findings) in by_kind(results) {
        let twins = theirs.get(&kind).map_or(&[][..], Vec::as_slice);
        for &finding in &findings {
            let is_at = |finding: &Finding, version: Option<Version>| {
                finding
                    .when
                    .api_versions
                    .as_ref()
                    .is_none_or(|all| version.is_some_and(|version| all.contains(&version)))
            };
            let is_only_here = |version: Option<Version>| {
                is_at(finding, version) && !twins.iter().any(|twin| is_at(twin, version))
            };
            // The same wrong answer has spread if it shows at more versions, or outside its expectation.
            let has_outgrown = !finding.known
                && findings.iter().any(|sibling| sibling.known)
                && !twins.is_empty()
                && twins.iter().all(|twin| twin.known);
            // Releases of vkproc differ in the versions at which they try a call.
            let has_spread = is_same_matrix
                && (results.vkproc == other.results.vkproc || !is_about_calls(finding))
                && finding
                    .when
                    .api_versions
                    .as_ref()
                    .map_or(is_only_here(None), |all| {
                        all.iter().any(|&version| is_only_here(Some(version)))
                    });
            if !(twins.is_empty() || has_spread || has_outgrown) {
                continue;
            }
            let further =
                |versions: HashSet<Option<Version>>| versions.into_iter().any(is_only_here);
            // A finding that our own plan does not explain is compared as it stands.
            let is_explained = further(coverage.versions_under_rule(&configured_stacks, finding));
            let could_show = has_outgrown
                || !is_explained
                || further(other.versions_under_rule(&other_configured_stacks, finding));
            let is_comparable = could_show && other.has_test_of(finding);
            // What both runs have is a change only if it is known to have spread.
            missing.extend((is_comparable || twins.is_empty()).then_some((finding, is_comparable)));
        }
    }
    missing
}
