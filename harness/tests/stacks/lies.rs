//! Stacks that lie about themselves.

use crate::support::*;
use rstest::rstest;
use serde_json::json;
use std::sync::LazyLock;

#[rstest]
#[case("name_not_utf8", "Note: a device's name is not UTF-8")]
#[case("name_not_terminated", "Note: a device's name is not terminated")]
#[case("duplicate_extensions", "more than once")]
#[case("count_keeps_changing", "returned VK_INCOMPLETE 8 times")]
#[case("count_changes_once", "PASS")]
fn a_lie_changes_no_verdict(#[case] lie: &str, #[case] note: &str) {
    static HONEST: LazyLock<Results> =
        LazyLock::new(|| planted(&json!({}), "mesa22").short_suite(&[], 0).0);
    let (results, finished) = planted(&json!({ "lie": lie }), "mesa22").short_suite(&[], 0);
    finished.says(note);
    assert_eq!(results.0["counts"], HONEST.0["counts"]);
}

#[test]
fn a_driver_without_a_device_is_an_error_with_a_remedy() {
    planted_in("driver", &json!({ "lie": "no_devices" }))
        .vkproc(&[])
        .exits(2)
        .says("no usable Vulkan device")
        .says("; install");
}
