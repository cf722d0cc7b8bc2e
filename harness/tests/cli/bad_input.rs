//! Each mistake gets exit 2 and a remedy, before any Vulkan is loaded.

use crate::common::Sandbox;
use rstest::rstest;

#[rstest]
#[case("explain vkCmdDarw", "did you mean vkCmdDraw?")]
#[case("explain CmdDrawIndexed", "did you mean vkCmdDrawIndexed")]
#[case("repro vkCmdDarw", "did you mean vkCmdDraw?")]
#[case("vkCmdDarw", "did you mean vkCmdDraw?")]
#[case("explian", "did you mean explain?")]
#[case("dif old.json new.json", "did you mean diff?")]
#[case("vkCmdDrawIndexed vkTypo", "the filter vkTypo selects no test")]
#[case("vkCmdDrawIndexed vkCmdDispach", "did you mean vkCmdDispatch?")]
#[case(
    "--exact command::vkCmdDraw vkCmdDraw",
    "the filter vkCmdDraw selects no"
)]
#[case("vkCmdDraw VK_KHR_maintenance2", "VK_KHR_maintenance2 has no command")]
#[case("vkCmdDraw null_device", "only with --ignored")]
#[case("vkCmdDraw snapshot", "needs --snapshots")]
#[case("vkCmdDraw --skip Draw", "--skip leaves no test")]
#[case("null_device", "only with --ignored")]
#[case("--json missing/out.json", "out.json: cannot be written")]
#[case("--html .", "it is a folder")]
#[case("--logfile missing/log", "cannot be written")]
#[case("--timeout 0", "above 0")]
#[case("--timeout NaN", "above 0")]
#[case("--jobs 0", "--jobs")]
#[case("--spec 1", "write it like 1.3")]
#[case("--direct", "exactly one driver")]
#[case("--loader missing/libvulkan.so.1", "there is no such library")]
#[case("--loader libnothing.so", "cannot load the Vulkan loader")]
#[case("--driver missing.json", "missing.json: cannot be read")]
#[case("--driver .", "holds no driver manifest")]
#[case("--driver page.html", "page.html:1: this is no driver manifest")]
#[case("--registry empty", "empty:1: the file is empty")]
#[case("--registry page.html", "page.html:1: this looks like a web page")]
#[case("--registry latin1", "latin1:2: this is not UTF-8 text")]
#[case("--expectations empty", "empty:1: this is no expectations file")]
#[case("--expectations page.html", "page.html:1: ")]
#[case("--expectations huge", "larger than the limit of 2 MiB")]
#[case("diff empty empty", "empty:1: the file is empty")]
#[case("report page.html", "page.html:1: this is no results file")]
#[case("report cut.json", "cut.json:2: the file is cut off")]
#[case(
    "report newer.json",
    "format 2 is newer than this vkproc, which reads format 1; upgrade"
)]
#[case("report deep.json", "deep.json:1: ")]
#[case("accept newer.json -o page.html", "page.html:1: ")]
fn a_mistake_is_refused(#[case] arguments: &str, #[case] message: &str) {
    const PAGE: &str = "<!DOCTYPE html>\n<title>404</title>";
    let sandbox = Sandbox::new();
    sandbox.write("empty", "");
    sandbox.write("page.html", PAGE);
    sandbox.write("latin1", b"<registry>\n\xe9");
    sandbox.write("huge", vec![b'\n'; 5 << 20]);
    sandbox.write("cut.json", "{\n\"format\": 1,");
    sandbox.write("newer.json", r#"{"format": 2, "tests": 7}"#);
    sandbox.write(
        "deep.json",
        format!(
            "{{\"format\": 1, \"stack\": {{\"x\": {}{}}}}}",
            "[".repeat(100_000),
            "]".repeat(100_000)
        ),
    );
    sandbox
        .vkproc(&Vec::from_iter(arguments.split(' ')))
        .exits(2)
        .says(message);
    assert_eq!(sandbox.read("page.html"), PAGE);
}
