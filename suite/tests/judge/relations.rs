//! Which fault only tells of another again.

use crate::support::*;
use rstest::rstest;
use vkproc_suite::Query::{Device, Instance};
use vkproc_suite::Rule::*;
use vkproc_suite::{Action, Check, Fault, GapVerdict, Query, Rule};

fn fault((name, query, rule): (&str, Query, Rule)) -> Fault {
    // Only the judge can make one.
    let trial = trial(device(3, &[]), &[Check::LookUp(Device)], &["vkCmdDraw"]);
    let (mut fault, _) = with_outcome(&trial, death(Action::LookUp, Device, "vkCmdDraw"))
        .faults
        .remove(0);
    (fault.name, fault.query, fault.rule) = (id(name), query, rule);
    fault
}

#[rstest]
#[case(("vkCmdDraw", Device, CallDied), ("vkCmdDraw", Device, CallDied), true)]
#[case(("vkCmdDraw", Device, CallDied), ("vkCmdDraw", Instance, CallDied), false)]
#[case(("vkCmdDraw", Device, CallDied), ("vkCmdDraw", Device, Misrouted), true)]
#[case(("vkCmdDraw", Device, EnabledExtension), ("vkCmdDraw", Device, Misrouted), false)]
#[case(("vkCmdDraw", Device, ForeignHandle), ("vkCmdDraw", Instance, ForeignHandle), true)]
#[case(("vkCmdDraw", Device, EnabledExtension), ("vkCmdDraw", Instance, ForeignHandle), false)]
#[case(("vkCreateDevice", Instance, SetUpFailed), ("vkCreateDevice", Instance, SetUpDied), true)]
#[case(("vkCreateDevice", Instance, SetUpFailed), ("vkCreateInstance", Instance, SetUpDied), false)]
fn one_is_repeated_by_another(
    #[case] one: (&str, Query, Rule),
    #[case] other: (&str, Query, Rule),
    #[case] wanted: bool,
) {
    assert_eq!(fault(one).is_repeated_by(&fault(other)), wanted);
}

#[rstest]
#[case(("vkGetDeviceQueue", Device, WrongImplementation), true)]
#[case(("vkGetDeviceQueue", Instance, WrongImplementation), false)]
#[case(("vkQueueWaitIdle", Instance, CallDied), true)]
#[case(("vkCmdDraw", Instance, CallDied), false)]
fn one_explains_a_death_in_using_a_queue(#[case] one: (&str, Query, Rule), #[case] wanted: bool) {
    assert_eq!(
        fault(one).explains_failed_proof(&NAMES, &fault(("vkGetDeviceQueue", Device, CallDied))),
        wanted
    );
}

#[test]
fn a_gap_with_a_culprit_or_a_rule_is_no_trouble_of_the_machine() {
    let verdicts = [
        GapVerdict::Resources,
        GapVerdict::BuiltinPartMissing,
        GapVerdict::AfterDeath,
        GapVerdict::Allowed(NotLoadable),
    ];
    assert_eq!(
        verdicts.map(GapVerdict::is_trouble),
        [true, true, false, false]
    );
}
