//! How many faults each real pair has. The ignored cases hold for one build of a package that Debian
//! keeps changing, so `ci/stack-tests nightly` runs them.

use crate::real::causes;
use crate::support::*;
use rstest::rstest;

const OF_BOTH_LOADERS: &[(&str, usize)] = &[
    ("loader instance global_with_instance", 4),
    ("loader instance extension_not_enabled", 2),
];
const OF_OLD_LOADER: &[(&str, usize)] = &[
    ("loader device extension_not_enabled", 8),
    ("loader device enabled_extension", 1),
];
const OF_SWIFTSHADER: &[(&str, usize)] = &[
    ("driver device not_device_level", 1),
    ("driver device enabled_extension", 1),
    ("driver null-instance driver_interface_function", 1),
    ("driver null-instance driver_refuses_version", 1),
];
const SPARSE_STUBS: [(&str, usize); 2] = [
    ("driver device output_not_written", 5),
    ("driver instance output_not_written", 5),
];
const NULL_CALLBACK: (&str, usize) = ("loader instance call_died", 1);
const NULL_SURFACE: (&str, usize) = ("loader instance call_died", 3);
const MISSING_FROM_DEVICE: (&str, usize) = ("driver device enabled_extension", 9);
const MISSING_FROM_INSTANCE: &str = "driver instance available_device_extension";

#[rstest]
#[case("old", "mesa22", 191, 4, &[NULL_CALLBACK, SPARSE_STUBS[0], SPARSE_STUBS[1]])]
#[ignore = "needs Mesa 25.0.7"]
#[case("old", "mesa25", 168, 33, &[NULL_CALLBACK, MISSING_FROM_DEVICE, (MISSING_FROM_INSTANCE, 9)])]
#[ignore = "needs Chromium 156"]
#[case("old", "swiftshader", 234, 3, &[OF_SWIFTSHADER, &[NULL_SURFACE]].concat())]
#[ignore = "needs Chromium 156"]
#[case("new", "mesa22", 381, 4, &SPARSE_STUBS)]
#[ignore = "needs Chromium 156 and Mesa 25.0.7"]
#[case("new", "mesa25", 292, 33, &[MISSING_FROM_DEVICE, (MISSING_FROM_INSTANCE, 2)])]
#[ignore = "needs Chromium 156"]
#[case("new", "swiftshader", 417, 3, OF_SWIFTSHADER)]
fn each_cause_has_its_count(
    #[case] loader: &str,
    #[case] driver: &str,
    #[case] unavailable: usize,
    #[case] warnings: usize,
    #[case] of_this_stack: &[(&str, usize)],
) {
    let (strict, _) = on(loader, driver).suite(&["--strict"], 1);
    let mut found = causes(&strict);
    assert_eq!(found, causes(&on(loader, driver).suite(&[], 0).0));
    assert_eq!(strict.new_errors().count(), strict.errors().count());
    // A host can add or remove a few of lavapipe's extensions.
    assert!(
        found
            .remove("loader instance extension_not_available")
            .unwrap()
            .abs_diff(unavailable)
            <= 8
    );
    let expected = [
        OF_BOTH_LOADERS,
        if loader == "old" { OF_OLD_LOADER } else { &[] },
        of_this_stack,
    ]
    .concat();
    assert_eq!(
        found,
        expected
            .into_iter()
            .map(|(cause, count)| (cause.into(), count))
            .collect()
    );
    let all = strict.0["findings"].as_array().unwrap().iter();
    let is_warning = |finding: &&serde_json::Value| {
        finding["severity"] == "warning" && !is_over_reference(finding)
    };
    // The loader and the driver may both have a warning for one name.
    let warned = all
        .filter(is_warning)
        .map(|finding| ["command", "query", "rule"].map(|field| text(&finding[field])));
    assert_eq!(
        std::collections::BTreeSet::from_iter(warned).len(),
        warnings
    );
}

#[rstest]
#[case::through_the_old_loader("old", &[])]
#[case::directly("new", &["--direct"])]
#[ignore = "needs Chromium 156"]
fn the_mock_driver_ignores_maintenance5(#[case] loader: &str, #[case] flags: &[&str]) {
    let (results, _) =
        on(loader, "mock").suite(&[&["device_footnote::maintenance5"], flags].concat(), 1);
    assert_eq!(
        causes(&results),
        [("driver device maintenance5".into(), 68)].into()
    );
}
