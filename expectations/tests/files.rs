use rstest::rstest;
use vkproc_expectations::{Deviation, append, parse};
use vkproc_registry::{InputError, Registry};

const FILE: &str = r#"format = 1

[[deviation]]
reason = "ours"
component = "driver"
query = "device"
rule = "not_device_level"
observed = "pointer"
commands = [
    "vkCreateDevice",
]
when.api_versions = ["1.3"]
"#;

fn read(text: &str) -> Result<Vec<Deviation>, InputError> {
    parse(text, Registry::builtin())
}

#[rstest]
#[case(include_str!("../khronos-loader.toml"))]
#[case(include_str!("../drivers.toml"))]
#[case(include_str!("../layers.toml"))]
#[case(include_str!("../winevulkan.toml"))]
fn built_in_files_name_real_commands_and_bound_their_component(#[case] text: &str) {
    let deviations = read(text).unwrap();
    assert!(!deviations.is_empty());
    assert!(
        deviations
            .iter()
            .all(|deviation| deviation.from.is_some() && deviation.platforms.is_some())
    );
}

#[test]
fn a_version_may_have_a_patch() {
    assert_eq!(read(&FILE.replace("\"1.3\"", "\"1.3.0\"")), read(FILE));
}

#[rstest]
#[case("format = 1", "", 1, "starts with `format = 1`")]
#[case("format = 1", "format = 2\nnovel = true", 1, "upgrade vkproc")]
#[case("format = 1", "<html>", 1, "expectations page")]
#[case("reason", "raeson", 4, "there is no field `raeson`")]
#[case("api_versions", "api", 12, "there is no field `api`")]
#[case("\"ours\"", "\"\"", 3, "`reason` is empty")]
#[case(
    "not_device_level",
    "not_device_levle",
    7,
    "did you mean not_device_level?"
)]
#[case("not_device_level", "global_command", 7, "use one of")]
#[case("vkCreateDevice", "vkCreateDevise", 10, "did you mean vkCreateDevice?")]
#[case("\"1.3\"", "\"one\"", 12, "write it like 1.3")]
#[case(
    "api_versions = [\"1.3\"]",
    "enabled = [\"VK_KHR_surfase\"]",
    12,
    "did you mean VK_KHR_surface?"
)]
#[case(
    "query =",
    "from = \"2.0\"\nbefore = \"1.0\"\nquery =",
    3,
    "no version is in the range"
)]
#[case("\"ours\"", &"[".repeat(100_000), 4, "expectations page")]
fn a_mistake_is_located(
    #[case] from: &str,
    #[case] to: &str,
    #[case] line: usize,
    #[case] message: &str,
) {
    let error = read(&FILE.replace(from, to)).unwrap_err();
    assert!(error.message.contains(message), "{error}");
    assert_eq!(error.line, line);
}

#[test]
fn appending_keeps_every_byte_and_repeats_nothing() {
    let old = format!("# mine\n{FILE}# no newline at the end").replace('\n', "\r\n");
    let present = read(FILE).unwrap().remove(0);
    let other = Deviation {
        commands: vec!["vkCreateInstance".into()],
        reason: "a \"quote\"\nand a line".into(),
        ..present.clone()
    };
    let additions = [present, other.clone()];
    let (text, added) = append(Some(&old), &additions).unwrap();
    let added = added.len();
    assert!(text.starts_with(&old));
    assert_eq!(
        (added, &read(&text).unwrap()[1].commands),
        (1, &other.commands)
    );
    assert_eq!(append(Some(&text), &[other]).unwrap(), (text, vec![]));
}

#[test]
fn an_inline_list_is_refused_rather_than_broken() {
    let error = append(Some("format = 1\ndeviation = []\n"), &read(FILE).unwrap()).unwrap_err();
    assert!(error.message.contains("[[deviation]]"));
}
