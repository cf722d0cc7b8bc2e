//! Fills in the fields that earlier releases did not write. Only here are their sentences read.

use super::format::{Finding, Results, Stack};
use super::trial::StoredTrial;
use vkproc_registry::Registry;
use vkproc_suite::{
    Calls, Check, Description, Drivers, Inspection, LayerLibrary, Lifetime, NEWEST_INTERFACE, Rule,
    RuleKind, TrialStack,
};

impl Results {
    pub(super) fn upgraded(mut self) -> Self {
        for finding in self
            .findings
            .iter_mut()
            .filter(|finding| finding.trial.is_none())
        {
            finding.trial = Rule::named(&finding.rule, finding.query)
                .map(|rule| trial_of(&self.stack, finding, rule));
        }
        for finding in &mut self.findings {
            let sentence = finding.evidence.strip_prefix("the stack dies in ");
            let creation = sentence.and_then(|rest| rest.split_once(", where the loader asks"));
            if let Some((creation, _)) = creation {
                finding.first_seen_in = Some(creation.into());
            }
        }
        if self.gave_up.is_some() {
            return self;
        }
        let has_given_up = |reason: &String| {
            reason == "not tested in full: the run gave up on a part of the stack"
        };
        self.gave_up = Some(
            self.tests
                .iter()
                .flat_map(|test| &test.reason)
                .any(has_given_up),
        );
        for test in &mut self.tests {
            test.unfinished = test
                .reason
                .as_ref()
                .is_some_and(|reason| reason.starts_with("not tested in full"));
        }
        for untested in &mut self.untested {
            let name = untested
                .reason
                .strip_prefix("further ")
                .and_then(|rest| rest.split_once(" of ")?.1.split_once(" with the "));
            untested.name = name
                .map(|(name, _)| name.into())
                .filter(|name| name != "any name");
        }
        self
    }
}

/// The trial of a finding from a release that stored none. In those releases each rule had one kind of trial.
fn trial_of(stack: &Stack, finding: &Finding, rule: Rule) -> StoredTrial {
    let inspect = |inspection| Some(Check::Inspect(inspection));
    let check = match (rule.kind(), rule) {
        _ if rule.is_about_answers()
            && finding.configuration.lifetime() == Some(Lifetime::OnAnotherThread) =>
        {
            Some(Check::Race)
        }
        (RuleKind::Table(_) | RuleKind::LookUp | RuleKind::Exception, _) => {
            Some(Check::LookUp(finding.query))
        }
        (RuleKind::SetUp, _)
            if ["vkCreate", "vkDestroy"]
                .iter()
                .any(|verb| is_of_life_cycle(verb, &finding.command)) =>
        {
            None
        }
        (RuleKind::SetUp, _) if finding.configuration.instance.is_none() => {
            inspect(Inspection::InstanceExtensions)
        }
        (RuleKind::SetUp, _) if finding.configuration.device.is_none() => {
            inspect(Inspection::Devices)
        }
        (RuleKind::Call | RuleKind::SetUp, _) => Some(Check::Call(Calls::All)),
        (RuleKind::Routing, _) => Some(Check::Route(Vec::new())),
        (RuleKind::LayerInterface, _) => inspect(Inspection::Layer(layer_of(stack, finding))),
        (_, Rule::DriverNegotiation | Rule::DriverRefusesVersion) => None,
        (_, Rule::DriverInterfaceFunction | Rule::DriverInterfaceTooOld) => {
            inspect(Inspection::DriverFunctions)
        }
        (_, Rule::DriverLoaderMagic) => inspect(Inspection::LoaderMagic {
            with_children: true,
        }),
        (RuleKind::DriverInterface, _) => inspect(Inspection::PhysicalLookUp),
    };
    let mut checks = Vec::from_iter(check);
    if checks == [Check::Inspect(Inspection::InstanceExtensions)] {
        checks.insert(0, Check::Inspect(Inspection::InstanceVersion));
    }
    let is_race = checks == [Check::Race];
    let aliases = Registry::builtin()
        .command(&finding.command)
        .map(|command| command.canonical_name().to_owned());
    let names = [finding.command.clone()]
        .into_iter()
        .chain(aliases.filter(|_| rule.is_about_calls()));
    StoredTrial {
        stack: stack_of(stack, finding, rule),
        checks,
        names: (!is_race).then(|| names.collect()),
        earlier: Vec::new(),
    }
}

fn is_of_life_cycle(verb: &str, command: &str) -> bool {
    matches!(command.strip_prefix(verb), Some("Instance" | "Device"))
}

fn stack_of(stack: &Stack, finding: &Finding, rule: Rule) -> TrialStack {
    let offered = finding.detail.as_ref().and_then(|detail| {
        detail
            .strip_prefix("it was offered ")?
            .split(',')
            .next()?
            .parse()
            .ok()
    });
    let alone = |library: &String| Drivers::Alone {
        library: library.clone(),
        interface: offered.unwrap_or(NEWEST_INTERFACE),
    };
    let drivers = match rule.kind() {
        RuleKind::DriverInterface => finding.blamed_path.as_ref().map(alone),
        RuleKind::Routing => Some(Drivers::Reference(vec![Description::default()])),
        _ => stack
            .drivers
            .first()
            .filter(|_| stack.loader.is_none())
            .map(alone),
    };
    let stack_alone = TrialStack {
        host: None,
        drivers: drivers.unwrap_or_default(),
        layers: None,
        is_linked: finding.linked,
    };
    match rule.kind() {
        RuleKind::LayerInterface => stack_alone.with_layers(finding.blamed.as_slice(), &[]),
        _ => stack_alone,
    }
}

fn layer_of(stack: &Stack, finding: &Finding) -> LayerLibrary {
    let name = finding.blamed.clone().unwrap_or_default();
    LayerLibrary {
        functions: stack
            .layer_functions
            .get(&name)
            .cloned()
            .unwrap_or_default(),
        path: finding.blamed_path.clone().unwrap_or_default(),
        name,
    }
}
