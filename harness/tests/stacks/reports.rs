//! Reports of real runs, with a device name that tries to be markup.

use crate::support::*;
use serde_json::json;

#[test]
fn a_drivers_words_stay_text_everywhere() {
    let plant = json!({ "lie": "name_is_markup", "query": "device", "name": "vkCmdDraw", "effect": { "die_in_look_up": "crash" } });
    let sandbox = planted(&plant, "mesa22");
    let (_, finished) = sandbox.suite(&["--html", "page.html", "--junit", "junit.xml"], 1);
    assert!(!finished.text.contains('\x1b'));

    let page = sandbox.read("page.html");
    assert!(page.len() < 1_000_000);
    assert_eq!(page.matches("<script>").count(), 1);
    assert!(page.contains("last words of the stand-in") && !page.contains("<b>*/"));

    let junit = sandbox.read("junit.xml");
    let junit = roxmltree::Document::parse(&junit).unwrap();
    assert!(
        junit.descendants().any(|node| node
            .attribute("value")
            .is_some_and(|value| value.starts_with("<script>document.title='pwned'</script> ]]>")))
    );

    sandbox.check_planted_reproducer(&["vkCmdDraw"], "mesa22");
}

#[test]
fn diff_sees_a_real_change_of_loader() {
    let sandbox = on("new", "mock").with("VKPROC_QUICK", "1");
    sandbox.vkproc(&["--json", "new.json"]).exits(1);
    sandbox
        .vkproc(&["--json", "old.json", "--loader", &loader("old")])
        .exits(1);
    sandbox
        .vkproc(&["diff", "new.json", "new.json"])
        .exits(0)
        .says("0 regressions");
    sandbox
        .vkproc(&["diff", "new.json", "old.json"])
        .exits(1)
        .says("-> 1.3.239")
        .says("device query, maintenance5: pointer");
}
