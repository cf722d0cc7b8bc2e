//! The parser of the recipes' language: what it makes of a text, and how it reports a mistake.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rstest::rstest;
use vkproc_suite::{Recipe, RecipeError, Recipes, Role};

/// It has every keyword.
const SOUND: &str = r#"default VkDevice device
value SIGNALED {flags=VK_FENCE_CREATE_SIGNALED_BIT}
object vkCreateEvent -> event
context fenced needs VK_VERSION_1_1|VK_KHR_maintenance1
    +vkCreateFence pCreateInfo=SIGNALED -> fence
    ...
recipe hazardous in fenced
    when queue_flags VK_QUEUE_GRAPHICS_BIT
    vkWaitForFences pFences=[fence fence] timeout=0x10
    !vkGetFenceStatus gives 0
each
    vkSetEvent event=event needs timelineSemaphore
    vkDeviceWaitIdle
recipe
    +vkCreateBuffer size=4 -> own
    +vkGetBufferMemoryRequirements -> wants
    vkAllocateMemory memoryTypeIndex=lowest:wants.memoryTypeBits
        pNext=VkMemoryAllocateFlagsInfo{deviceMask=1}
never "it needs a window" vkQueuePresentKHR
"#;

fn parse(text: String) -> Result<Recipes, RecipeError> {
    Recipes::parse(&[("first.txt", "# Empty.\n"), ("ours.txt", text.leak())])
}

fn calls(recipe: &Recipe) -> Vec<(&str, Role)> {
    let statements = recipe.statements();
    statements
        .map(|(_, statement)| (statement.name(), statement.role))
        .collect()
}

#[rstest]
#[case::plain(SOUND.into())]
#[case::tabs_and_carriage_returns(SOUND.replace(' ', "\t").replace("it\tneeds\ta\t", "it needs a ").replace('\n', "\r\n"))]
fn a_sound_text_gives_its_recipes(#[case] text: String) {
    let recipes = parse(text).unwrap();
    assert_eq!((recipes.objects.len(), recipes.of_calls.len()), (1, 4));
    assert_eq!(
        calls(&recipes.of_calls[0]),
        [
            ("vkCreateFence", Role::Helper),
            ("vkWaitForFences", Role::Subject),
            ("vkGetFenceStatus", Role::Proof),
            ("vkDestroyFence", Role::Helper)
        ]
    );
    let (_, wait) = recipes.of_calls[0].statements().nth(1).unwrap();
    assert_eq!(
        [1, 4].map(|index| wait.arguments[index].number()),
        [Some(2), Some(16)]
    );
    assert!(recipes.of_calls[0].is_hazardous && !recipes.of_calls[1].is_hazardous);
    assert_eq!(recipes.of_calls[1].objects, [0]);
    assert_eq!(
        recipes.why_never("vkQueuePresentKHR"),
        Some("it needs a window")
    );
}

#[rstest]
#[case("default Vk", "defualt Vk", 1, "and found `defualt`")]
#[case("default VkDevice", "default VkDevise", 3, "needs a VkDevice")]
#[case(
    "device\n",
    "device default deviceMsk 1\n",
    1,
    "nothing uses the default `deviceMsk`"
)]
#[case("{flags=", "{flag=", 2, "VkFenceCreateInfo has no field `flag`")]
#[case("SIGNALED_BIT}", "SIGNALLED_BIT}", 2, "there is no constant")]
#[case("SIGNALED_BIT}", "SIGNALED_BIT", 3, "expected a member or `}`")]
#[case("object vk", "object hazardous vk", 3, "expected a command")]
#[case(
    "vkCreateEvent",
    "vkCreateEvnt",
    3,
    "there is no command `vkCreateEvnt`"
)]
#[case(
    "needs VK_VERSION_1_1",
    "needs VK_VERSION_1_11",
    4,
    "is no version, extension or feature"
)]
#[case("    ...\n", "\n", 4, "exactly one `...`")]
#[case("=SIGNALED", "=SIGNALLED", 5, "no variable or value `SIGNALLED`")]
#[case("hazardous", "hazardos", 7, "found `hazardos`")]
#[case("in fenced", "in fence", 7, "there is no context `fence`")]
#[case("when queue_flags", "wen queue_flags", 8, "found `wen`")]
#[case(
    "VK_QUEUE_GRAPHICS_BIT",
    "family",
    8,
    "expected a number or a constant"
)]
#[case(
    "[fence fence]",
    "[fence event]",
    9,
    "`event` is a VkEvent, not a VkFence"
)]
#[case("timeout=0x10", "timeout=[1]", 9, "`timeout` is no array")]
#[case("timeout=0x10", "timeout=0xg", 9, "`0xg` is no uint64_t")]
#[case("timeout=0x10", "timeout=1 timeout=2", 9, "`timeout` is given twice")]
#[case("    vkWaitForFences", "    +vkWaitForFences", 7, "this tests nothing")]
#[case("gives 0", "give 0", 10, "found `give`")]
#[case(
    "timelineSemaphore",
    "timelineSemafore",
    12,
    "is no version, extension or feature"
)]
#[case("vkDeviceWaitIdle", "vkDeviceWaitIdle -> idle", 13, "has no output")]
#[case(
    "vkDeviceWaitIdle",
    "vkTrimCommandPoolKHR",
    13,
    "is an alias; write vkTrimCommandPool"
)]
#[case("lowest:", "lowst:", 17, "expected `visible:` or `lowest:`")]
#[case(
    "wants.memoryTypeBits",
    "wants.memoryTypeBit",
    17,
    "has no field `memoryTypeBit`"
)]
#[case(
    "VkMemoryAllocateFlagsInfo",
    "VkMemoryAllocateFlagInfo",
    18,
    "there is no type"
)]
#[case("window\"", "window", 19, "no closing quote")]
#[case(
    "vkQueuePresentKHR",
    "vkQueuePresent",
    19,
    "there is no command `vkQueuePresent`"
)]
#[case("vkQueuePresentKHR", "", 19, "the file ends")]
fn a_mistake_is_reported_with_its_file_and_line(
    #[case] right: &str,
    #[case] wrong: &str,
    #[case] line: usize,
    #[case] problem: &str,
) {
    let error = parse(SOUND.replacen(right, wrong, 1))
        .unwrap_err()
        .to_string();
    assert!(
        error.starts_with(&format!("ours.txt:{line}: ")) && error.contains(problem),
        "{error}"
    );
}

#[test]
fn the_built_in_recipes_have_no_mistake() {
    assert_eq!(Recipes::check_builtin(), Ok(()));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_change_of_the_text_panics_or_loses_the_place(start in 0..SOUND.len(), length in 0..12usize, inserted in r#"[\]\[{}="a1é. \n|:+]{0,2}"#) {
        let mut text = SOUND.to_owned();
        text.replace_range(start..SOUND.len().min(start + length), &inserted);
        if let Err(error) = parse(text) {
            prop_assert!(error.place.is_some(), "{error}");
        }
    }
}
