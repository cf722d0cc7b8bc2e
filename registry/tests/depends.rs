use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rstest::rstest;
use vkproc_registry::{Depends, Term, Version};

fn holds(expression: &str, present: &str) -> bool {
    let depends: Depends = expression.parse().unwrap();
    depends.is_met(
        &mut |term| matches!(term, Term::Extension(name) if present.contains(name.as_str())),
    )
}

#[rstest]
#[case("A+B", "A", false)]
#[case("A+B", "AB", true)]
#[case("A,B", "B", true)]
#[case::or_then_and_is_not_c_precedence("A,B+C", "A", false)]
#[case("A,B+C", "AC", true)]
#[case("A+B,C", "C", true)]
#[case("A,(B+C)", "A", true)]
#[case("A+(B,C)", "C", false)]
#[case(" A +\n B ", "AB", true)]
fn operators_have_equal_precedence(
    #[case] expression: &str,
    #[case] present: &str,
    #[case] met: bool,
) {
    assert_eq!(holds(expression, present), met);
}

#[rstest]
#[case("VK_VERSION_1_2", Term::Version(Version::new(1, 2, 0)))]
#[case("VK_BASE_VERSION_1_1", Term::Version(Version::new(1, 1, 0)))]
#[case("VKSC_VERSION_1_0", Term::Extension("VKSC_VERSION_1_0".into()))]
#[case("VkFeatures::member", Term::Feature("VkFeatures::member".into()))]
fn terms(#[case] text: &str, #[case] term: Term) {
    assert_eq!(text.parse(), Ok(Depends::Term(term)));
}

#[rstest]
#[case("(A+B", "has no `)`")]
#[case("A+B)", "has no `(`")]
#[case("A+", "name is missing")]
#[case("", "name is missing")]
#[case("A B", "expected `+` or `,`")]
#[case("Aé", "expected `+` or `,`")]
#[case(&"(".repeat(100_000), "limit of 32")]
#[case(&"A+".repeat(100_000), "limit of 256")]
fn malformed(#[case] text: &str, #[case] message: &str) {
    assert!(text.parse::<Depends>().unwrap_err().contains(message));
}

fn expression() -> impl Strategy<Value = Depends> {
    let leaf = "[A-D]".prop_map(|name| Depends::Term(Term::Extension(name)));
    leaf.prop_recursive(4, 16, 2, |inner| {
        (inner.clone(), inner, any::<bool>()).prop_map(|(left, right, and)| {
            (if and { Depends::And } else { Depends::Or })(left.into(), right.into())
        })
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn printing_and_parsing_agree(depends in expression()) {
        prop_assert_eq!(depends.to_string().parse(), Ok(depends));
    }

    #[test]
    fn it_is_met_exactly_when_one_way_is(depends in expression(), present in "[A-D]{0,4}") {
        let by_ways = depends.ways(usize::MAX).iter().any(|way| {
            way.iter().all(|term| matches!(term, Term::Extension(name) if present.contains(name.as_str())))
        });
        prop_assert_eq!(holds(&depends.to_string(), &present), by_ways);
    }

    #[test]
    fn unbalanced_text_never_parses(text in "[AB+,()]{0,12}") {
        let balanced = text.matches('(').count() == text.matches(')').count();
        prop_assert!(balanced || text.parse::<Depends>().is_err());
    }
}
